import type { Container } from '../spelling';

/** For each object or list, the line on which it starts, then the line of each member in turn. */
export class Lines {
  private readonly lines = new Map<Container, number[]>();
  private last?: { container: Container; keys: string[] };

  open(container: Container, line: number): number[] {
    const lines = [line];
    this.lines.set(container, lines);
    return lines;
  }

  add(container: Container, line: number): void {
    this.lines.get(container)?.push(line);
  }

  of(container: Container, key?: string | number): number | undefined {
    const lines = this.lines.get(container);
    const member = typeof key === 'string' ? this.keysOf(container).indexOf(key) : (key ?? -1);
    return lines?.[member + 1] ?? lines?.[0];
  }

  /** One object may be asked about many times in a row. */
  private keysOf(container: Container): string[] {
    if (this.last?.container !== container) this.last = { container, keys: Object.keys(container) };
    return this.last.keys;
  }
}
