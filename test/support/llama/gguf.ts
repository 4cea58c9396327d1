// Writes version 3 of GGUF, llama.cpp's model file format. It supports only what a model of 32-bit floats needs.
const TYPE_IDS = { uint32: 4, int32: 5, float32: 6, bool: 7, string: 8, array: 9 };
const ALIGNMENT = 32;

class BinaryWriter {
  chunks: Buffer[] = [];
  size = 0;

  writeBytes(bytes: Buffer) {
    this.chunks.push(bytes);
    this.size += bytes.length;
  }

  write(type, value) {
    if (type === "string") {
      this.write("uint64", Buffer.byteLength(value));
      return this.writeBytes(Buffer.from(value));
    }
    if (type === "bool") return this.writeBytes(Buffer.from([value ? 1 : 0]));
    const bytes = Buffer.alloc(type === "uint64" ? 8 : 4);
    if (type === "uint64") bytes.writeBigUInt64LE(BigInt(value));
    else if (type === "float32") bytes.writeFloatLE(value);
    else bytes.writeInt32LE(value);
    this.writeBytes(bytes);
  }

  align() {
    this.writeBytes(Buffer.alloc((ALIGNMENT - (this.size % ALIGNMENT)) % ALIGNMENT));
  }
}

/** `metadata` maps each key to `[type, value or list]`, and `tensors` each name to `{ shape, values }`. */
export function encodeGGUF(metadata, tensors) {
  const header = new BinaryWriter();
  const data = new BinaryWriter();
  header.writeBytes(Buffer.from("GGUF"));
  header.write("uint32", 3);
  for (const table of [tensors, metadata]) header.write("uint64", Object.keys(table).length);

  for (const [key, [type, value]] of Object.entries(metadata)) {
    header.write("string", key);
    if (Array.isArray(value)) header.write("uint32", TYPE_IDS.array);
    header.write("uint32", TYPE_IDS[type]);
    if (Array.isArray(value)) header.write("uint64", value.length);
    for (const item of [value].flat()) header.write(type, item);
  }

  for (const [name, { shape, values }] of Object.entries(tensors)) {
    header.write("string", name);
    header.write("uint32", shape.length);
    for (const length of shape) header.write("uint64", length);
    // Type 0 is 32-bit floats.
    header.write("uint32", 0);
    header.write("uint64", data.size);
    data.writeBytes(Buffer.from(values.buffer));
    data.align();
  }
  header.align();
  return Buffer.concat([...header.chunks, ...data.chunks]);
}
