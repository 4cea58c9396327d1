export { Delete, Rename, Running } from "./item.tsx";
export { Items, New, Notice, Root, Search } from "./list.tsx";
