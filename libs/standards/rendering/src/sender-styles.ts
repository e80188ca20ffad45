// No CSS of a sender's reaches the page. What it means is carried over to classes of ours, none of which can hide text.

/** The classes that FHIR asks every renderer of narrative to support, less those for borders. */
const FHIR_CLASSES = new Set(
  `bold italics underline strikethrough left right center justify
  arabic little-roman big-roman little-alpha big-alpha disc circle square unlist`.split(/\s+/),
);

const MEANINGS: [property: RegExp, value: RegExp, className: string][] = [
  [/^text-decoration(-line)?$/, /line-through/, 'strikethrough'],
  [/^text-decoration(-line)?$/, /underline/, 'underline'],
  [/^font(-weight)?$/, /\b(bold|bolder|[6-9]00)\b/, 'bold'],
  [/^font(-style)?$/, /italic|oblique/, 'italics'],
  [/^font(-family)?$/, /monospace|courier/, 'fixed'],
  [/^vertical-align$/, /^super/, 'super'],
  [/^vertical-align$/, /^sub/, 'sub'],
  [/^white-space$/, /^(pre|break-spaces)/, 'preformatted'],
  [/^text-align$/, /^right/, 'right'],
  [/^text-align$/, /^center/, 'center'],
  [/^list-style(-type)?$/, /lower-roman/, 'little-roman'],
  [/^list-style(-type)?$/, /upper-roman/, 'big-roman'],
  [/^list-style(-type)?$/, /lower-(alpha|latin)/, 'little-alpha'],
  [/^list-style(-type)?$/, /upper-(alpha|latin)/, 'big-alpha'],
];

const NAMED_HUES: [name: RegExp, hue: string][] = [
  [/green|lime|olive|teal/, 'green'],
  [/yellow|orange|gold/, 'amber'],
  [/purple|violet|magenta|fuchsia|indigo/, 'purple'],
  [/red\b|crimson|maroon|firebrick|tomato|pink|salmon|coral|brown/, 'red'],
  [/blue|navy|cyan|aqua/, 'blue'],
];

export function classesFor(attributes: Record<string, string>): string[] {
  const classes = (attributes.class ?? '').split(/\s+/).filter((name) => FHIR_CLASSES.has(name));
  for (const [property, value] of declarations(attributes)) {
    classes.push(...MEANINGS.filter(([name, shape]) => name.test(property) && shape.test(value)).map(([, , as]) => as));
    const prefix = property === 'color' ? 'ink' : /^background(-color)?$/.test(property) ? 'wash' : undefined;
    const hue = prefix && hueOf(value);
    if (hue) classes.push(`${prefix}-${hue}`);
  }
  return [...new Set(classes)];
}

function declarations({ style = '', color, bgcolor, align }: Record<string, string>): [string, string][] {
  const pairs = [
    ['color', color],
    ['background', bgcolor],
    ['text-align', align],
  ];
  return [...pairs, ...style.split(';').map((declaration) => declaration.split(':'))].flatMap(([property, value]) =>
    property && value ? [[property.trim().toLowerCase(), value.trim().toLowerCase()] as [string, string]] : [],
  );
}

/** Colour often marks an abnormal result, so its hue is kept, in a shade of ours that can always be read. */
function hueOf(colour: string): string | undefined {
  const [red, green, blue] = channels(colour);
  if (red === undefined || green === undefined || blue === undefined) {
    return NAMED_HUES.find(([name]) => name.test(colour))?.[1];
  }
  if (Math.max(red, green, blue) - Math.min(red, green, blue) < 24) return undefined;
  const degrees = ((Math.atan2(Math.sqrt(3) * (green - blue), 2 * red - green - blue) * 180) / Math.PI + 360) % 360;
  if (degrees < 20 || degrees >= 330) return 'red';
  if (degrees < 70) return 'amber';
  if (degrees < 170) return 'green';
  return degrees < 260 ? 'blue' : 'purple';
}

function channels(colour: string): number[] {
  const hex = /^#([0-9a-f]{6}|[0-9a-f]{3})/.exec(colour)?.[1];
  if (hex)
    return (hex.length === 3 ? hex.replace(/./g, '$&$&') : hex).match(/../g)?.map((pair) => parseInt(pair, 16)) ?? [];
  return /^rgba?\((\d+)[, ]+(\d+)[, ]+(\d+)/.exec(colour)?.slice(1).map(Number) ?? [];
}
