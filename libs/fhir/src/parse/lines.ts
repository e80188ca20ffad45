import type { Container } from '../spelling';

/** For each object or list, the line on which it starts, then the line of each member in turn. */
export class Lines {
  private readonly lines = new Map<Container, number[]>();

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
    const member = typeof key === 'string' ? Object.keys(container).indexOf(key) : (key ?? -1);
    return lines?.[member + 1] ?? lines?.[0];
  }
}
