#include "named_rows.h"

#include <stdio.h>

#include "zonecast/base/text.h"
#include "zonecast/zone/overlay.h"

enum status named_row_expect(struct txn *txn, enum store_table table, const char *kind,
                             const char *name, bool exists, struct row_key *key,
                             struct error *error)
{
    if (!text_is_label(name)) {
        return fail(error, STATUS_INVALID,
                    "'%.80s' cannot name a %s: use 1 to 63 letters, digits, '.', '_' and '-'", name,
                    kind);
    }
    snprintf(key->text, sizeof key->text, "%s/%s", kind, name);
    if ((txn_get(txn, table, bytes_of_string(key->text)).size > 0) == exists) {
        return STATUS_OK;
    }
    return exists ? fail(error, STATUS_NOT_FOUND, "there is no %s named %s", kind, name)
                  : fail(error, STATUS_EXISTS, "the %s %s exists already; remove it first", kind,
                         name);
}

json_t *named_rows_next(struct cursor *cursor, const char *prefix)
{
    enum {
        DECODING_WORK = 8
    };
    struct row row;
    if (!cursor_next(cursor, &row) || !txn_charge_work(cursor->txn, DECODING_WORK)) {
        return NULL;
    }
    struct bytes name = bytes_skip(row.key, strlen(prefix));
    json_t *entry = json_decode(row.value);
    entry = entry != NULL ? entry : json_object();
    json_object_set_new(entry, "name", json_stringn((const char *)name.data, name.size));
    return entry;
}

json_t *named_rows_list(struct txn *txn, enum store_table table, const char *prefix)
{
    json_t *list = json_array();
    struct cursor cursor = cursor_open(txn, table, bytes_of_string(prefix));
    for (json_t *entry; (entry = named_rows_next(&cursor, prefix)) != NULL;) {
        json_array_append_new(list, entry);
    }
    cursor_close(&cursor);
    return list;
}
