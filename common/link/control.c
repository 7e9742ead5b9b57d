#include "zonecast/link/control.h"

bool control_send(struct link_socket *socket, const struct route *route, const json_t *object,
                  struct bytes changeset)
{
    struct buffer text = {0};
    json_encode(object, &text);
    const struct bytes parts[] = {buffer_view(&text), changeset};
    bool sent = link_send(socket, route, parts, changeset.size > 0 ? 2 : 1);
    buffer_free(&text);
    return sent;
}

json_t *problems_to_json(const struct problems *problems)
{
    json_t *list = json_array();
    for (size_t i = 0; i < problems->count; i++) {
        const struct problem *problem = &problems->items[i];
        json_t *item = json_pack("{ss so}", "severity",
                                 problem->severity == SEVERITY_ERROR ? "error" : "warning",
                                 "message", json_of_text(problem->text));
        if (problem->file != NULL) {
            json_object_set_new(item, "file", json_of_text(problem->file));
        }
        if (problem->line != 0) {
            json_object_set_new(item, "line", json_integer(problem->line));
        }
        if (problem->count != 0) {
            json_object_set_new(item, "count", json_integer((json_int_t)problem->count));
        }
        if (problem->owner != NULL) {
            json_object_set_new(item, "owner", json_of_text(problem->owner));
            json_object_set_new(item, "type", json_integer(problem->type));
        }
        if (problem->target != NULL) {
            json_object_set_new(item, "target", json_of_text(problem->target));
        }
        json_array_append_new(list, item);
    }
    return list;
}
