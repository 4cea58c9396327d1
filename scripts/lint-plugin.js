// Lint rules that oxlint does not have. `.oxlintrc.json` turns them on and holds their options.
import { dirname, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const SOURCE = fileURLToPath(new URL("../src", import.meta.url));

const toSourcePath = (path) => relative(SOURCE, path).replaceAll("\\", "/");
const isWithin = (path, folder) => path.startsWith(`${folder}/`);

function isTypeOnly(node) {
  return node.importKind === "type" || node.exportKind === "type";
}

/** Limits what each folder of src/ may import. The most specific folder in the options applies to a file. */
const folderImports = {
  meta: { schema: false },
  create(context) {
    const [folders] = context.options;
    const file = toSourcePath(context.filename);
    const matches = Object.keys(folders).filter((name) => isWithin(file, name));
    const [folder] = matches.sort((a, b) => b.length - a.length);
    if (!folder) {
      return { Program: (node) => context.report({ node, message: "Add this folder to octet/folder-imports." }) };
    }
    const { imports = [], types = [], packages = [] } = folders[folder];

    function isAllowed(specifier, node) {
      if (!specifier.startsWith(".")) return packages.some((prefix) => specifier.startsWith(prefix));
      const target = toSourcePath(resolve(dirname(context.filename), specifier));
      const allowed = [folder, ...imports, ...(isTypeOnly(node) ? types : [])];
      return allowed.some((name) => name === "*" || name === target || isWithin(target, name));
    }

    function check(node) {
      const specifier = node.source?.value;
      if (typeof specifier !== "string" || isAllowed(specifier, node)) return;
      context.report({ node, message: `${folder}/ may not import "${specifier}". See docs/architecture.md.` });
    }

    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};

/** Forbids an assignment anywhere but as a statement. The built-in rules miss arguments and operands. */
const noAssignmentAsValue = {
  create: (context) => ({
    AssignmentExpression(node) {
      const { parent } = node;
      if (parent.type === "ExpressionStatement") return;
      if (parent.type === "ForStatement" && parent.test !== node) return;
      context.report({ node, message: "Make this assignment a statement of its own." });
    },
  }),
};

export default {
  meta: { name: "octet" },
  rules: { "folder-imports": folderImports, "no-assignment-as-value": noAssignmentAsValue },
};
