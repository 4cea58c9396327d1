/** SQL with a `?` for each of its values. */
export type Statement = { text: string; values: (string | number)[] };

/** A row that a driver returns. */
export type Row = Record<string, unknown>;

/** Builds a statement. An interpolated string or number is bound as a parameter, and a statement is inserted as SQL. */
export function sql(texts: TemplateStringsArray, ...insertions: (Statement | string | number)[]): Statement {
  const statement: Statement = { text: "", values: [] };
  for (const [index, text] of texts.entries()) {
    statement.text += text;
    const insertion = insertions[index];
    if (typeof insertion === "object") {
      statement.text += insertion.text;
      statement.values.push(...insertion.values);
    } else if (insertion !== undefined) {
      statement.text += "?";
      statement.values.push(insertion);
    }
  }
  return statement;
}

/** Makes a statement of trusted SQL, such as a table's name. */
export function raw(text: string): Statement {
  return { text, values: [] };
}

export function join(statements: Statement[], separator: string): Statement {
  return {
    text: statements.map(({ text }) => text).join(separator),
    values: statements.flatMap(({ values }) => values),
  };
}
