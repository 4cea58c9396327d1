-- Ids and search text are binary, so that they are compared exactly. Text collations fold case or ignore trailing spaces.
-- `chat_key` is a hash of the owner and the chat's id, because an index entry is too small for three ids.

CREATE TABLE chats (
  chat_key BINARY(32) PRIMARY KEY,
  owner VARBINARY(1200) NOT NULL,
  id VARBINARY(1200) NOT NULL,
  etag BLOB NOT NULL,
  metadata LONGBLOB NOT NULL,
  updated_at BIGINT NOT NULL,
  search_text BLOB NOT NULL,
  bytes BIGINT NOT NULL,
  INDEX (owner, updated_at, id)
) ENGINE = InnoDB;

CREATE TABLE chat_messages (
  chat_key BINARY(32) NOT NULL,
  id VARBINARY(1200) NOT NULL,
  chat_version BIGINT NOT NULL,
  depth INT NOT NULL,
  header LONGBLOB NOT NULL,
  PRIMARY KEY (chat_key, id),
  INDEX (chat_key, chat_version),
  INDEX (chat_key, depth),
  FOREIGN KEY (chat_key) REFERENCES chats (chat_key) ON DELETE CASCADE
) ENGINE = InnoDB;

-- The second index lets a search skip the chunks that hold content.
CREATE TABLE chat_chunks (
  chat_key BINARY(32) NOT NULL,
  message_id VARBINARY(1200) NOT NULL,
  slot INT NOT NULL,
  start INT NOT NULL,
  text MEDIUMBLOB NOT NULL,
  PRIMARY KEY (chat_key, message_id, slot, start),
  INDEX (chat_key, slot),
  FOREIGN KEY (chat_key) REFERENCES chats (chat_key) ON DELETE CASCADE
) ENGINE = InnoDB;

-- Results outlive their chat, so they have no foreign key.
CREATE TABLE chat_results (
  chat_key BINARY(32) NOT NULL,
  op_id VARBINARY(1200) NOT NULL,
  owner VARBINARY(1200) NOT NULL,
  result BLOB NOT NULL,
  expires_at BIGINT NOT NULL,
  PRIMARY KEY (chat_key, op_id),
  INDEX (owner, expires_at)
) ENGINE = InnoDB;
