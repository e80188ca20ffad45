/** Lets a part that is starting say what it waits for, to whoever started the process. */
export class Startup {
  constructor(readonly waitingFor: (reason: string) => void = () => undefined) {}
}
