// Builds a tiny, untrained model with scripted output, so that tests can run a real llama.cpp server without a download.
// Its only layer does nothing, so the output matrix alone decides which token follows the previous one. The chat template
// selects a script by ending the prompt with a control character, the "cue".
import { encodeGGUF } from "./gguf.ts";

export const GREETING = "Grüße from a tiny model.";

const byteToken = (code: number) => `<0x${code.toString(16).toUpperCase().padStart(2, "0")}>`;
const END = "</s>";
const CALL_CUE = "\t";
const ENDLESS_CUE = "\v";

/** Token sequences in which each token is followed by the next. "▁" is the tokenizer's space. */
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
const EMBEDDING_SIZE = 288;

/** Returns the contents of the model's GGUF file. */
export function buildTinyModel() {
  const vocabulary = new Map([
    ["<unk>", TOKEN_KINDS.unknown],
    ["<s>", TOKEN_KINDS.control],
    [END, TOKEN_KINDS.control],
  ]);
  for (let code = 0; code < 256; code++) vocabulary.set(byteToken(code), TOKEN_KINDS.byte);
  for (const token of Object.values(SCRIPTS).flat()) vocabulary.set(token, vocabulary.get(token) ?? TOKEN_KINDS.normal);
  const tokens = [...vocabulary.keys()];

  const createTensor = (value: number, ...shape: number[]) => ({
    shape,
    values: new Float32Array(shape.reduce((product, length) => product * length)).fill(value),
  });
  const embedding = createTensor(0, EMBEDDING_SIZE, tokens.length);
  const output = createTensor(0, EMBEDDING_SIZE, tokens.length);
  function setTransitionWeight(previous: string, next: string, weight: number) {
    output.values[tokens.indexOf(next) * EMBEDDING_SIZE + tokens.indexOf(previous)] = weight;
  }
  tokens.forEach((previous, id) => {
    embedding.values[id * EMBEDDING_SIZE + id] = 1;
    // Any token that is not part of a script starts the greeting.
    setTransitionWeight(previous, SCRIPTS.greeting[0], 1);
    // When a schema's grammar forbids the greeting, the model prefers a quote, which ends a string, and avoids white space.
    setTransitionWeight(previous, byteToken(0x22), 0.5);
    for (const code of [9, 10, 13, 32]) setTransitionWeight(previous, byteToken(code), -1);
  });
  for (const script of Object.values(SCRIPTS))
    script.slice(1).forEach((next, index) => setTransitionWeight(script[index], next, 3));

  const tensors = {
    "token_embd.weight": embedding,
    "output.weight": output,
    "output_norm.weight": createTensor(1, EMBEDDING_SIZE),
  };
  for (const name of ["attn_norm", "ffn_norm"]) tensors[`blk.0.${name}.weight`] = createTensor(1, EMBEDDING_SIZE);
  for (const name of ["attn_q", "attn_k", "attn_v", "attn_output", "ffn_gate", "ffn_up", "ffn_down"]) {
    tensors[`blk.0.${name}.weight`] = createTensor(0, EMBEDDING_SIZE, EMBEDDING_SIZE);
  }

  const metadata = {
    "general.architecture": ["string", "llama"],
    "llama.block_count": ["uint32", 1],
    "llama.context_length": ["uint32", 16_384],
    "llama.embedding_length": ["uint32", EMBEDDING_SIZE],
    "llama.feed_forward_length": ["uint32", EMBEDDING_SIZE],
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
