// The GGUF file format, version 3, as far as a model of 32-bit floats needs it.
const TYPE_IDS = { uint32: 4, int32: 5, float32: 6, bool: 7, string: 8, array: 9 };
const ALIGNMENT = 32;

class Writer {
  chunks: Buffer[] = [];
  size = 0;

  raw(bytes: Buffer) {
    this.chunks.push(bytes);
    this.size += bytes.length;
  }

  write(type, value) {
    if (type === "string") {
      this.write("uint64", Buffer.byteLength(value));
      return this.raw(Buffer.from(value));
    }
    if (type === "bool") return this.raw(Buffer.from([+value]));
    const bytes = Buffer.alloc(type === "uint64" ? 8 : 4);
    if (type === "uint64") bytes.writeBigUInt64LE(BigInt(value));
    else if (type === "float32") bytes.writeFloatLE(value);
    else bytes.writeInt32LE(value);
    this.raw(bytes);
  }

  align() {
    this.raw(Buffer.alloc((ALIGNMENT - (this.size % ALIGNMENT)) % ALIGNMENT));
  }
}

/** `metadata` maps each key to `[type, value or list]`, and `tensors` each name to `{ shape, values }`. */
export function encodeGGUF(metadata, tensors) {
  const [head, data] = [new Writer(), new Writer()];
  head.raw(Buffer.from("GGUF"));
  head.write("uint32", 3);
  for (const table of [tensors, metadata]) head.write("uint64", Object.keys(table).length);

  for (const [key, [type, value]] of Object.entries(metadata)) {
    head.write("string", key);
    if (Array.isArray(value)) head.write("uint32", TYPE_IDS.array);
    head.write("uint32", TYPE_IDS[type]);
    if (Array.isArray(value)) head.write("uint64", value.length);
    for (const item of [value].flat()) head.write(type, item);
  }

  for (const [name, { shape, values }] of Object.entries(tensors)) {
    head.write("string", name);
    head.write("uint32", shape.length);
    for (const length of shape) head.write("uint64", length);
    // Type 0 is 32-bit floats.
    head.write("uint32", 0);
    head.write("uint64", data.size);
    data.raw(Buffer.from(values.buffer));
    data.align();
  }
  head.align();
  return Buffer.concat([...head.chunks, ...data.chunks]);
}
