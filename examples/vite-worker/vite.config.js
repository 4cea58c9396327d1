// The Worker is one file, with the package inside it.
export default { ssr: { target: "webworker", noExternal: true } };
