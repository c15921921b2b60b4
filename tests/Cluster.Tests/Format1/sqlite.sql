CREATE TABLE distcuckoo_documents (name TEXT PRIMARY KEY, version BIGINT NOT NULL, body TEXT NOT NULL);
CREATE TABLE distcuckoo_leases ( id BIGINT PRIMARY KEY, beat BIGINT NOT NULL, duration_ms BIGINT NOT NULL, state BIGINT NOT NULL, address TEXT NOT NULL, host TEXT NOT NULL, gateways TEXT NOT NULL, max_bytes BIGINT NOT NULL);
CREATE TABLE distcuckoo_log ( shard BIGINT NOT NULL, lsn BIGINT NOT NULL, checksum BIGINT NOT NULL, data BLOB NOT NULL, PRIMARY KEY (shard, lsn));
CREATE TABLE distcuckoo_shards ( id INTEGER PRIMARY KEY, owner BIGINT NOT NULL DEFAULT 0, epoch BIGINT NOT NULL DEFAULT 0, last_lsn BIGINT NOT NULL DEFAULT 0, key_count BIGINT NOT NULL DEFAULT 0, bytes BIGINT NOT NULL DEFAULT 0, snapshot BIGINT NOT NULL DEFAULT 0, snapshot_lsn BIGINT NOT NULL DEFAULT 0, snapshot_chunks BIGINT NOT NULL DEFAULT 0);
CREATE TABLE distcuckoo_snapshots ( shard BIGINT NOT NULL, snapshot BIGINT NOT NULL, chunk BIGINT NOT NULL, checksum BIGINT NOT NULL, data BLOB NOT NULL, PRIMARY KEY (shard, snapshot, chunk));
CREATE TABLE distcuckoo_store (format BIGINT NOT NULL, hash_seed BIGINT NOT NULL, hash_seed_inverted BIGINT NOT NULL);
