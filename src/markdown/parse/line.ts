/** A line, and how much of it the open containers have taken. A tab reaches to the next fourth column. */
export class Line {
  rest: string;
  column = 0;
  /** The width of the white space with which `rest` begins. */
  indent = 0;
  /** `rest` without that. */
  text = "";

  constructor(whole: string) {
    this.rest = whole;
    this.#measure();
  }

  /** Takes up to this many columns of white space. What is left of a tab becomes spaces. */
  skip(columns: number): void {
    const to = this.column + Math.min(columns, this.indent);
    let at = 0;
    while (this.column < to) this.column += this.rest[at++] === "\t" ? 4 - (this.column % 4) : 1;
    this.rest = " ".repeat(this.column - to) + this.rest.slice(at);
    this.column = to;
    this.#measure();
  }

  /** Takes the white space, and a mark of this length after it. */
  take(length: number): void {
    this.column += this.indent + length;
    this.rest = this.text.slice(length);
    this.#measure();
  }

  #measure(): void {
    let [at, column] = [0, this.column];
    for (let char; (char = this.rest[at]) === " " || char === "\t"; at++) column += char === " " ? 1 : 4 - (column % 4);
    this.indent = column - this.column;
    this.text = this.rest.slice(at);
  }
}
