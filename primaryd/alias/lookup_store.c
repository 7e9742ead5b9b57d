#include "lookup_store.h"

void lookup_store_write(const struct lookup *lookup, struct txn *txn)
{
    struct buffer value = {0};
    for (size_t kind = 0; kind < KIND_COUNT; kind++) {
        const struct finding *finding = &lookup->known[kind].finding;
        buffer_u8(&value, (uint8_t)finding->state);
        buffer_u32(&value, finding->ttl);
        buffer_blob(&value, buffer_view(&finding->data));
    }
    txn_put(txn, TABLE_LOOKUPS, name_bytes(lookup->name), buffer_view(&value));
    buffer_free(&value);
}

static struct outside_answer read_answer(struct reader *in)
{
    struct outside_answer answer = {.state = (enum finding_state)reader_u8(in)};
    answer.ttl = reader_u32(in);
    answer.data = reader_blob(in);
    return answer;
}

struct outside_answer lookup_store_read(struct txn *txn, const uint8_t *name, size_t kind)
{
    struct reader in = reader_of(txn_get(txn, TABLE_LOOKUPS, name_bytes(name)));
    for (size_t skipped = 0; skipped < kind; skipped++) {
        read_answer(&in);
    }
    return read_answer(&in);
}

static bool read_row(struct lookups *lookups, struct row row)
{
    struct reader key = reader_of(row.key);
    struct reader in = reader_of(row.value);
    struct lookup *lookup = lookups_want(lookups, name_take(&key), FAMILY_COUNT);
    for (size_t kind = 0; kind < KIND_COUNT; kind++) {
        struct knowledge *known = &lookup->known[kind];
        struct outside_answer answer = read_answer(&in);
        known->finding.state = answer.state;
        known->finding.ttl = known->steady.value = answer.ttl;
        buffer_assign(&known->finding.data, answer.data);
        lookup->redirected |= kind < FAMILY_COUNT && known->finding.state == FINDING_ONWARD;
    }
    return reader_done(&key) && reader_done(&in);
}

void lookup_store_read_all(struct lookups *lookups, struct txn *txn)
{
    struct cursor cursor = cursor_open(txn, TABLE_LOOKUPS, bytes_of(NULL, 0));
    for (struct row row; cursor_next(&cursor, &row);) {
        if (!read_row(lookups, row)) {
            txn_damaged(txn);
        }
    }
    cursor_close(&cursor);
}
