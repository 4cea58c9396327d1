const TAB_WIDTH = 4;

/** The indent, in columns, from which a line is indented code. */
export const CODE_INDENT = 4;

/** Returns the column after a space or a tab that starts at `column`. A tab reaches to the next tab stop. */
function getColumnAfter(whitespace: string | undefined, column: number): number {
  return whitespace === "\t" ? column + TAB_WIDTH - (column % TAB_WIDTH) : column + 1;
}

/** A cursor in one line of Markdown. Each quote or list item that contains the line consumes its own prefix from it. */
export class Line {
  /** The part of the line that has not been consumed. */
  rest: string;
  /** The column at which `rest` starts. */
  column = 0;
  /** The width, in columns, of the white space at the start of `rest`. */
  indent = 0;
  /** `rest` without its indent. It is empty for a blank line. */
  text = "";

  constructor(source: string) {
    this.rest = source;
    this.#measureIndent();
  }

  /** Consumes up to `columns` of the indent. If that ends inside a tab, the remainder of the tab becomes spaces. */
  skipIndent(columns: number): void {
    const targetColumn = this.column + Math.min(columns, this.indent);
    let column = this.column;
    let index = 0;
    while (column < targetColumn) {
      column = getColumnAfter(this.rest[index], column);
      index++;
    }
    this.rest = " ".repeat(column - targetColumn) + this.rest.slice(index);
    this.column = targetColumn;
    this.#measureIndent();
  }

  /** Consumes the whole indent, and then a marker of `length` characters, such as `>` or `1.`. */
  skipMarker(length: number): void {
    this.column += this.indent + length;
    this.rest = this.text.slice(length);
    this.#measureIndent();
  }

  #measureIndent(): void {
    const { rest } = this;
    let column = this.column;
    let index = 0;
    while (rest[index] === " " || rest[index] === "\t") {
      column = getColumnAfter(rest[index], column);
      index++;
    }
    this.indent = column - this.column;
    this.text = rest.slice(index);
  }
}
