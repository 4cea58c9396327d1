// Bundle the Worker and its dependencies into one file.
export default { ssr: { target: "webworker", noExternal: true } };
