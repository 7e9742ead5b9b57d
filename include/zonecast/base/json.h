/* Small additions to jansson. Every getter accepts NULL and values of the wrong type. */
#pragma once

#include <jansson.h>

#include "zonecast/base/buffer.h"

/* The string member `key`, or NULL. */
static inline const char *json_get_string(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

/* The string member `key`, or "". */
static inline const char *json_get_text(const json_t *object, const char *key)
{
    const char *text = json_get_string(object, key);
    return text != NULL ? text : "";
}

static inline json_int_t json_get_integer(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static inline bool json_get_bool(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

/* Any text as a JSON string. If it is not UTF-8, each byte outside ASCII becomes '?'. */
json_t *json_of_text(const char *text);

/* Seconds since 1970 as clock_format() gives them, or null for NEVER. */
json_t *json_of_time(int64_t wall);

/* Gives an object the members "error" and "code". */
void json_set_error(json_t *object, const struct error *error);

/* Returns a new reference, or NULL unless the bytes are a JSON object. */
json_t *json_decode(struct bytes text);

/* Appends the value compactly and with sorted keys, so equal values give equal bytes. */
void json_encode(const json_t *value, struct buffer *out);
