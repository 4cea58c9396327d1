// A model with no training. Its layer does nothing, so each token follows from the one before by the output matrix
// alone, and the chat template picks a script by the control character with which it ends the prompt.
import { encodeGGUF } from "./gguf.ts";

export const GREETING = "Grüße from a tiny model.";

const byteToken = (code: number) => `<0x${code.toString(16).toUpperCase().padStart(2, "0")}>`;
const END = "</s>";
const [CALL_CUE, ENDLESS_CUE] = ["\t", "\v"];

const SCRIPTS = {
  greeting: ["Gr", byteToken(0xc3), byteToken(0xbc), "ße▁from", "▁a▁tiny", "▁model.", END],
  call: [
    byteToken(CALL_CUE.charCodeAt(0)),
    "<tool_call>\n",
    '{"name":▁"weather"',
    ',▁"arguments":▁{"city"',
    ':▁"Bergen"}}',
    "\n</tool_call>",
    END,
  ],
  endless: [byteToken(ENDLESS_CUE.charCodeAt(0)), "on▁", "and▁", "on▁"],
};

const TEMPLATE = [
  "{% if tools %}<|im_start|>system\nTools: {{ tools | tojson }}<|im_end|>\n{% endif %}",
  "{% for turn in messages %}<|im_start|>{{ turn.role }}\n{{ turn.content or '' }}",
  "{% for made in turn.tool_calls or [] %}",
  '<tool_call>\n{"name": "{{ made.function.name }}", "arguments": {{ made.function.arguments | tojson }}}\n</tool_call>',
  "{% endfor %}<|im_end|>\n{% endfor %}",
  "{% if add_generation_prompt %}<|im_start|>assistant\n",
  "{% set question = messages[-1].content if messages[-1].role == 'user' else '' %}",
  `{% if tools and 'weather' in question %}{{ '${CALL_CUE}' }}{% elif 'endless' in question %}{{ '${ENDLESS_CUE}' }}{% endif %}`,
  "{% endif %}",
].join("");

const TOKEN_KINDS = { normal: 1, unknown: 2, control: 3, byte: 6 };
const SIZE = 288;

export function tinyModel() {
  const vocabulary = new Map([
    ["<unk>", TOKEN_KINDS.unknown],
    ["<s>", TOKEN_KINDS.control],
    [END, TOKEN_KINDS.control],
  ]);
  for (let code = 0; code < 256; code++) vocabulary.set(byteToken(code), TOKEN_KINDS.byte);
  for (const token of Object.values(SCRIPTS).flat()) vocabulary.set(token, vocabulary.get(token) ?? TOKEN_KINDS.normal);
  const tokens = [...vocabulary.keys()];

  const filled = (value: number, ...shape: number[]) => ({
    shape,
    values: new Float32Array(shape.reduce((product, length) => product * length)).fill(value),
  });
  const embedding = filled(0, SIZE, tokens.length);
  const output = filled(0, SIZE, tokens.length);
  const weigh = (last: string, next: string, weight: number) =>
    (output.values[tokens.indexOf(next) * SIZE + tokens.indexOf(last)] = weight);
  tokens.forEach((last, id) => {
    embedding.values[id * SIZE + id] = 1;
    weigh(last, SCRIPTS.greeting[0], 1);
    // Under a schema's grammar, a string ends soon and white space is avoided.
    weigh(last, byteToken(0x22), 0.5);
    for (const code of [9, 10, 13, 32]) weigh(last, byteToken(code), -1);
  });
  for (const script of Object.values(SCRIPTS)) script.slice(1).forEach((next, index) => weigh(script[index], next, 3));

  const tensors = { "token_embd.weight": embedding, "output.weight": output, "output_norm.weight": filled(1, SIZE) };
  for (const name of ["attn_norm", "ffn_norm"]) tensors[`blk.0.${name}.weight`] = filled(1, SIZE);
  for (const name of ["attn_q", "attn_k", "attn_v", "attn_output", "ffn_gate", "ffn_up", "ffn_down"]) {
    tensors[`blk.0.${name}.weight`] = filled(0, SIZE, SIZE);
  }

  const metadata = {
    "general.architecture": ["string", "llama"],
    "llama.block_count": ["uint32", 1],
    "llama.context_length": ["uint32", 16_384],
    "llama.embedding_length": ["uint32", SIZE],
    "llama.feed_forward_length": ["uint32", SIZE],
    "llama.attention.head_count": ["uint32", 9],
    "llama.attention.layer_norm_rms_epsilon": ["float32", 1e-6],
    "tokenizer.ggml.model": ["string", "llama"],
    // A grammar must match the end of the prompt byte for byte.
    "tokenizer.ggml.add_space_prefix": ["bool", false],
    "tokenizer.ggml.tokens": ["string", tokens],
    "tokenizer.ggml.token_type": ["int32", [...vocabulary.values()]],
    "tokenizer.ggml.scores": ["float32", tokens.map(() => 0)],
    "tokenizer.chat_template": ["string", TEMPLATE],
  };
  return encodeGGUF(metadata, tensors);
}
