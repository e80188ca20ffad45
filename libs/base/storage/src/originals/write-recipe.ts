import { setImmediate as nextTurn } from 'node:timers/promises';
import { log } from '@gpdocs/platform';
import { asText, findEdits, mayStartEscape, plainBase64, type Text } from './base64-edits';
import { attachmentStep, editsStep, PIECE_BYTES, rebuild, textStep } from './recipe';

/** A smaller attachment is not worth looking for. */
const LEAST_BYTES = 96;
const HEAD_BYTES = 24;
const TEXT_BYTES = 256 * 1024;
/** A recipe is held whole, while it is written and while it is read. */
const MOST_RECIPE_BYTES = 16 * 1024 * 1024;
/** Work is counted in bytes looked at. False starts could make it quadratic, so the search ends after a few passes. */
const [MOST_PASSES, SPARE_WORK, WORK_OF_A_TRY, WORK_PER_TURN] = [4, 4_000_000, 64, 500_000];

/** An attachment, and where it will lie in the object. */
export interface Part {
  at: number;
  bytes: Buffer;
}

/** A recipe that has been seen to rebuild the original exactly. Undefined if the original must be kept whole. */
export async function writeRecipe(original: Buffer, parts: Part[]): Promise<Buffer | undefined> {
  const recipe = await new RecipeWriter(asText(original)).write(parts);
  if (!recipe || (await rebuilds(recipe, parts, original))) return recipe;
  log.warn('an original could not be rebuilt from its attachments, and is kept whole');
  return undefined;
}

async function rebuilds(recipe: Buffer, parts: Part[], original: Buffer): Promise<boolean> {
  const partAt = new Map(parts.map(({ at, bytes }) => [at, [bytes]]));
  let [length, lastTurn] = [0, 0];
  for await (const piece of rebuild(recipe, (at) => partAt.get(at) ?? [])) {
    if (!piece.equals(original.subarray(length, (length += piece.length)))) return false;
    if (length - lastTurn > WORK_PER_TURN) lastTurn = await nextTurn(length);
  }
  return length === original.length;
}

class RecipeWriter {
  private readonly steps: Buffer[] = [];
  private size = 0;
  private work = 0;
  private lastTurn = 0;

  constructor(private readonly text: Text) {}

  async write(parts: Part[]): Promise<Buffer | undefined> {
    const { bytes } = this.text;
    const sought = new Set(
      parts
        .filter((part) => part.bytes.length >= LEAST_BYTES)
        .map((part) => ({ ...part, head: plainBase64(part.bytes.subarray(0, HEAD_BYTES)) })),
    );
    const starts = new Uint8Array(256).map((_, code) => Number(mayStartEscape(code)));
    for (const { head } of sought) starts[head.readUInt8(0)] = 1;

    let written = 0;
    for (let at = 0; sought.size > 0 && at < bytes.length && !this.isSpent(); at++) {
      at = this.skipTo(starts, at);
      for (const part of sought) {
        if (this.work - this.lastTurn > WORK_PER_TURN) this.lastTurn = await nextTurn(this.work);
        const found = !this.isSpent() && this.follow(at, part.head, false).edits && (await this.match(at, part));
        if (!found) continue;
        await this.addText(written, at);
        for (const step of found.steps) this.add(step);
        written = found.end;
        at = found.end - 1;
        // Attachments may begin alike, and mostly stand in order, so those not yet found are tried first.
        sought.delete(part);
        sought.add(part);
        break;
      }
    }
    if (written === 0) return undefined;
    await this.addText(written, bytes.length);
    return this.size < Math.min(bytes.length, MOST_RECIPE_BYTES) ? Buffer.concat(this.steps) : undefined;
  }

  private skipTo(starts: Uint8Array, from: number): number {
    const { bytes } = this.text;
    const end = Math.min(bytes.length, from + WORK_PER_TURN);
    let at = from;
    while (at < end && !starts[bytes[at] ?? 0]) at++;
    this.work += at - from;
    return at;
  }

  /** The steps for a whole attachment, if its base64 starts here. */
  private async match(end: number, { at, bytes }: Part): Promise<{ end: number; steps: Buffer[] } | undefined> {
    const steps = [attachmentStep(at, bytes.length, this.text.width)];
    for (let start = 0, size = 0; start < bytes.length; start += PIECE_BYTES) {
      if (this.work - this.lastTurn > WORK_PER_TURN) this.lastTurn = await nextTurn(this.work);
      const base64 = plainBase64(bytes.subarray(start, start + PIECE_BYTES));
      this.work += base64.length / 16;
      const found = this.follow(end, base64, start > 0);
      const step = found.edits && editsStep(found.edits);
      if (!step || (size += step.length) > MOST_RECIPE_BYTES) return undefined;
      steps.push(step);
      end = found.end;
    }
    return { end, steps };
  }

  private follow(at: number, base64: Buffer, begun: boolean): ReturnType<typeof findEdits> {
    const found = findEdits(this.text, at, base64, begun);
    this.work += found.end - at + WORK_OF_A_TRY;
    return found;
  }

  private async addText(start: number, end: number): Promise<void> {
    for (let at = start; at < end && this.size < MOST_RECIPE_BYTES; at += TEXT_BYTES) {
      if (at > start) await nextTurn();
      this.add(textStep(this.text.bytes.subarray(at, Math.min(end, at + TEXT_BYTES))));
    }
  }

  private add(step: Buffer): void {
    this.steps.push(step);
    this.size += step.length;
  }

  private isSpent(): boolean {
    return this.work > MOST_PASSES * this.text.bytes.length + SPARE_WORK || this.size >= MOST_RECIPE_BYTES;
  }
}
