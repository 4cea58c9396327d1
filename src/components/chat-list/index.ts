export { Delete, Rename } from "./item.tsx";
export { Items, New, Notice, Root, Search } from "./list.tsx";
