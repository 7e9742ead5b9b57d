#include "roster.h"

#include "named_rows.h"

json_t *roster_list(struct txn *txn, const char *role)
{
    char *prefix = mem_printf("%s/", role);
    json_t *list = named_rows_list(txn, TABLE_CLIENTS, prefix);
    free(prefix);
    return list;
}

static enum status check_key_is_free(struct txn *txn, const char *key, struct error *error)
{
    enum status status = STATUS_OK;
    json_t *all = named_rows_list(txn, TABLE_CLIENTS, "");
    for (size_t i = 0; i < json_array_size(all); i++) {
        const json_t *entry = json_array_get(all, i);
        if (strcmp(json_get_text(entry, "key"), key) == 0) {
            status = fail(error, STATUS_EXISTS, "that key is already enrolled, as %s",
                          json_get_text(entry, "name"));
        }
    }
    json_decref(all);
    return status;
}

enum status roster_add(struct txn *txn, const char *role, const char *name,
                       const struct curve_key *key, const json_t *details, struct error *error)
{
    struct row_key row;
    struct curve_text text = curve_format(key);
    if (named_row_expect(txn, TABLE_CLIENTS, role, name, false, &row, error) != STATUS_OK ||
        check_key_is_free(txn, text.text, error) != STATUS_OK) {
        return STATUS_INVALID;
    }
    json_t *entry = details != NULL ? json_deep_copy(details) : json_object();
    json_object_set_new(entry, "key", json_string(text.text));
    struct buffer value = {0};
    json_encode(entry, &value);
    txn_put(txn, TABLE_CLIENTS, bytes_of_string(row.text), buffer_view(&value));
    buffer_free(&value);
    json_decref(entry);
    return STATUS_OK;
}

enum status roster_remove(struct txn *txn, const char *role, const char *name, struct error *error)
{
    struct row_key row;
    enum status status = named_row_expect(txn, TABLE_CLIENTS, role, name, true, &row, error);
    if (status == STATUS_OK) {
        txn_delete(txn, TABLE_CLIENTS, bytes_of_string(row.text));
    }
    return status;
}
