/** The source up to its first blank line, past which no definition, table or formula may reach. */
export function beforeBlankLine(source: string): string {
  return source.split(/\n[ \t]*\n/, 1)[0]!;
}
