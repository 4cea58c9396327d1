export { Delete, Rename } from "./item.tsx";
export { Items, New, Root, Search } from "./list.tsx";
