import type { SaxesTagNS } from 'saxes';
import { pathStep, type Model, type Property, type TypeModel } from '../definitions/model';
import type { Issue } from '../outcome';
import { isResource, type Element, type Json } from '../resource';
import { FHIR_NAMESPACE, XhtmlWriter, XMLNS_NAMESPACE } from '../xhtml';
import type { Attachments } from './attachments';
import { checkLimits, excerpt, safeName, unreadable } from './faults';
import { Lines } from './lines';
import type { Tree } from './tree';
import { setMembers, typedValue, type Member, type Members } from './xml-members';

const SCHEMA_INSTANCE = 'http://www.w3.org/2001/XMLSchema-instance';
const MAX_ISSUES = 1000;

interface Frame {
  name: string;
  line: number;
  /** A wrapper, such as `<contained>`, holds a resource and is not itself in the JSON. */
  role: 'resource' | 'wrapper' | 'element';
  /** Absent within an element that FHIR does not define, which is kept for the validator to report. */
  type?: TypeModel;
  property?: Property;
  index: number;
  value?: string;
  members?: Map<string, Members>;
  resources?: Element[];
  /** The furthest child so far, in the definition's order. */
  furthest?: Property;
  hasText?: boolean;
}

/** Builds FHIR's JSON shape from XML events, and reports the faults that only XML can have. */
export class XmlBuilder {
  private readonly lines = new Lines();
  private readonly issues: Issue[] = [];
  private readonly frames: Frame[] = [];
  private root?: Element;
  private narrative?: XhtmlWriter;
  private skipping = 0;
  private elements = 0;
  private line = 1;
  private starting?: string;
  private placeholder?: string;

  constructor(
    private readonly model: Model,
    private readonly attachments: Attachments,
  ) {}

  start(name: string, line: number): void {
    this.starting = name;
    this.line = line;
    checkLimits(this.frames.length + this.skipping + (this.narrative?.depth ?? 0), ++this.elements, line);
  }

  /** Whether the parser is within the start tag of a base64Binary. */
  startsBase64(): boolean {
    if (this.starting === undefined || this.narrative || this.skipping > 0) return false;
    const local = this.starting.slice(this.starting.indexOf(':') + 1);
    return this.frames.at(-1)?.type?.properties.get(local)?.type.name === 'base64Binary';
  }

  /** Gives the value of the element now starting. */
  standIn(placeholder: string): void {
    this.placeholder = placeholder;
  }

  open(tag: SaxesTagNS): void {
    const parent = this.frames.at(-1);
    if (this.narrative) this.narrative.open(tag);
    else if (this.skipping > 0) this.skipping++;
    else if (!parent) this.openRoot(tag);
    else if (parent.role === 'wrapper') this.openResource(tag);
    else this.openElement(tag, parent);
    this.starting = this.placeholder = undefined;
  }

  text(text: string): void {
    if (this.narrative) return this.narrative.text(text);
    const frame = this.frames.at(-1);
    if (!frame?.type || frame.hasText || this.skipping > 0 || !/[^ \t\r\n]/.test(text)) return;
    frame.hasText = true;
    const advice = 'FHIR XML puts a value in the value attribute';
    this.report(`Remove the text within ${frame.name}: ${advice}.`, frame.line, excerpt(text.trim()));
  }

  close(tag: SaxesTagNS): void {
    if (this.skipping > 0) return void this.skipping--;
    this.narrative?.close(tag);
    if (this.narrative?.depth) return;
    const frame = this.frames.pop();
    const parent = this.frames.at(-1);
    if (!frame) return;
    if (frame.role !== 'resource') {
      if (parent) for (const member of this.membersFrom(frame)) addMember(parent, frame.name, member, frame.property);
    } else if (parent) (parent.resources ??= []).push(this.elementFrom(frame));
    else this.root = this.elementFrom(frame);
    this.narrative = undefined;
  }

  finish(): Tree {
    if (!isResource(this.root)) throw unreadable('The XML holds no FHIR resource.', 1);
    return { resource: this.root, lines: this.lines, issues: this.issues };
  }

  private openRoot(tag: SaxesTagNS): void {
    if (tag.uri === FHIR_NAMESPACE) return this.openResource(tag);
    throw unreadable(`The XML is not a FHIR resource: its root must be in the namespace ${FHIR_NAMESPACE}.`, this.line);
  }

  private openResource(tag: SaxesTagNS): void {
    if (tag.uri !== FHIR_NAMESPACE) return this.skipForeign(tag);
    const type = this.model.resource(tag.local);
    this.push(tag, { name: tag.local, line: this.line, role: 'resource', type, index: 0 });
  }

  private openElement(tag: SaxesTagNS, parent: Frame): void {
    const name = tag.local;
    const property = parent.type?.properties.get(name);
    const type = property?.type;
    if (tag.uri !== FHIR_NAMESPACE && type?.name !== 'xhtml') return this.skipForeign(tag);
    // These have a meaning in JSON, which XML must not borrow.
    if (!property && (name === 'resourceType' || name.startsWith('_')))
      return this.skip(`Remove the unknown element ${safeName(name)}.`);

    const role = type?.kind === 'resource' ? 'wrapper' : 'element';
    const index = parent.members?.get(name)?.items.length ?? 0;
    const frame: Frame = { name, line: this.line, role, type, property, index };
    if (type?.name === 'xhtml') {
      this.frames.push(frame);
      this.narrative = new XhtmlWriter();
      this.narrative.open(tag);
    } else {
      this.push(tag, frame);
    }
    if (property) this.checkPlace(property, parent);
  }

  private checkPlace(property: Property, parent: Frame): void {
    if (property.element.xmlAttribute) {
      this.report(`Write ${property.key} as an attribute of ${parent.name}, not as an element.`);
    } else if (parent.furthest && property.element.order < parent.furthest.element.order) {
      this.report(`Move ${property.key} before ${parent.furthest.key}: FHIR XML keeps elements in a fixed order.`);
    } else {
      parent.furthest = property;
    }
  }

  private push(tag: SaxesTagNS, frame: Frame): void {
    this.frames.push(frame);
    const { type, line } = frame;
    for (const name in tag.attributes) {
      const attribute = tag.attributes[name];
      if (!attribute || attribute.uri === XMLNS_NAMESPACE) continue;
      if (attribute.uri === SCHEMA_INSTANCE && attribute.local === 'schemaLocation') continue;
      const { value } = attribute;
      if (name === 'value') {
        frame.value = this.placeholder ?? value;
        if (!type || type.kind === 'primitive') continue;
        const advice = `the type ${type.name} has child elements in place of one`;
        this.report(`Remove the value attribute from ${frame.name}: ${advice}.`, line, excerpt(value));
      } else if (type?.properties.get(name)?.element.xmlAttribute) {
        addMember(frame, name, { value, line });
      } else if (type) {
        this.report(`Remove the unknown attribute ${safeName(name)} from ${frame.name}.`);
      }
    }
  }

  private membersFrom(frame: Frame): Member[] {
    const { type, value, line, members } = frame;
    if (this.narrative) return [{ value: this.narrative.markup, line }];
    if (frame.resources) return frame.resources.map((resource, index) => this.wrapped(resource, index, frame));
    if (type?.kind === 'primitive') {
      const extras = members || value === undefined ? this.elementFrom({ ...frame, value: undefined }) : undefined;
      return [{ value: value === undefined ? null : typedValue(value, type.lineage), extras, written: value, line }];
    }
    return [{ value: !type && !members && value !== undefined ? value : this.elementFrom(frame), line }];
  }

  private wrapped(resource: Json, index: number, { name, line, property }: Frame): Member {
    if (index === 1 && property && property.element.max > 1) {
      this.report(`Give each resource a ${name} element of its own.`, line);
    }
    return { value: resource, line };
  }

  private elementFrom(frame: Frame): Element {
    const element: Element = {};
    const { name, line, value } = frame;
    this.lines.open(element, line);
    if (frame.role === 'resource') {
      element.resourceType = name;
      this.lines.add(element, line);
    }
    if (value !== undefined) addMember(frame, 'value', { value, line });
    if (frame.members) setMembers(element, frame.members, this.lines, this.attachments);
    return element;
  }

  private skipForeign(tag: SaxesTagNS): void {
    this.skip(`Put the element ${safeName(tag.local)} in the namespace ${FHIR_NAMESPACE}, or remove it.`);
  }

  private skip(text: string): void {
    this.skipping = 1;
    if (this.frames.at(-1)?.type) this.report(text);
  }

  report(text: string, line = this.line, found?: string): void {
    if (this.issues.length >= MAX_ISSUES) return;
    this.issues.push({
      severity: 'error',
      code: 'structure',
      text,
      expression: this.openPath() || 'http.body',
      line,
      found,
    });
  }

  /** The FHIRPath of where the parser is, even within a start tag. It is empty outside the resource. */
  path(): string {
    const starting = this.narrative || this.frames.length === 0 ? undefined : this.starting?.replace(/^.*:/, '');
    return this.openPath() + (starting === undefined ? '' : `.${safeName(starting)}`);
  }

  private openPath(): string {
    const steps = this.frames.flatMap(({ role, name, property, index }, depth) => {
      if (role === 'resource' && depth > 0) return [];
      return property ? pathStep(property, property.element.max > 1 ? index : undefined) : safeName(name);
    });
    return steps.join('.');
  }
}

function addMember(parent: Frame, name: string, member: Member, property?: Property): void {
  parent.members ??= new Map();
  const members = parent.members.get(name);
  if (members) members.items.push(member);
  else parent.members.set(name, { repeats: property !== undefined && property.element.max > 1, items: [member] });
}
