#include "zonecast/base/json.h"

#include "zonecast/base/clock.h"
#include "zonecast/base/memory.h"

json_t *json_of_text(const char *text)
{
    json_t *string = json_string(text);
    if (string == NULL) {
        char *ascii = mem_string(text);
        for (char *at = ascii; *at != '\0'; at++) {
            if ((unsigned char)*at > 0x7f) {
                *at = '?';
            }
        }
        string = json_string(ascii);
        free(ascii);
    }
    return string;
}

json_t *json_of_time(int64_t wall)
{
    return wall != NEVER ? json_string(clock_format(wall).text) : json_null();
}

void json_set_error(json_t *object, const struct error *error)
{
    json_object_set_new(object, "error", json_of_text(error->text));
    json_object_set_new(object, "code", json_string(status_code(error->status)));
}

json_t *json_decode(struct bytes text)
{
    json_t *value = text.size > 0 ? json_loadb((const char *)text.data, text.size, 0, NULL) : NULL;
    if (!json_is_object(value)) {
        json_decref(value);
        return NULL;
    }
    return value;
}

static int append(const char *text, size_t size, void *out)
{
    buffer_append(out, bytes_of(text, size));
    return 0;
}

void json_encode(const json_t *value, struct buffer *out)
{
    json_dump_callback(value, append, out, JSON_COMPACT | JSON_SORT_KEYS);
}
