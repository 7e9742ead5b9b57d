#include "invocation.h"

#include <stdarg.h>
#include <stdio.h>

#include "net/client.h"
#include "zonecast/base/memory.h"
#include "zonecast/base/text.h"
#include "zonecast/dns/protocol.h"

void caution(struct invocation *self, const char *format, ...)
{
    struct error warning;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(warning.text, sizeof warning.text, format, arguments);
    va_end(arguments);
    problems_add(&self->problems, SEVERITY_WARNING, (struct place){0}, "%s", warning.text);
}

enum status misuse(struct invocation *self, const char *format, ...)
{
    struct error error = {.status = STATUS_USAGE};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.text, sizeof error.text, format, arguments);
    va_end(arguments);
    self->error = error;
    self->misused = true;
    return STATUS_INVALID;
}

const char *option_value(const struct invocation *self, const char *name)
{
    for (size_t i = self->option_count; i > 0; i--) {
        if (strcmp(self->options[i - 1].name, name) == 0) {
            return self->options[i - 1].value;
        }
    }
    return NULL;
}

json_t *option_values(const struct invocation *self, const char *name)
{
    json_t *values = json_array();
    for (size_t i = 0; i < self->option_count; i++) {
        if (strcmp(self->options[i].name, name) == 0) {
            json_array_append_new(values, json_of_text(self->options[i].value));
        }
    }
    return values;
}

enum status option_number(struct invocation *self, const char *name, uint64_t max, uint64_t *out)
{
    const char *value = option_value(self, name);
    return value == NULL || text_number(value, max, out, &self->error) == STATUS_OK
               ? STATUS_OK
               : misuse(self, "--%s: %s", name, self->error.text);
}

enum status option_duration(struct invocation *self, const char *name, uint32_t max, uint32_t *out)
{
    const char *value = option_value(self, name);
    return value == NULL || text_duration(value, max, out, &self->error) == STATUS_OK
               ? STATUS_OK
               : misuse(self, "--%s: %s", name, self->error.text);
}

enum status option_address(struct invocation *self, const char *name, union address *out)
{
    const char *value = option_value(self, name);
    if (value == NULL) {
        return misuse(self, "--%s is required", name);
    }
    return address_parse(value, 0, out, &self->error) == STATUS_OK
               ? STATUS_OK
               : misuse(self, "--%s: %s", name, self->error.text);
}

enum status option_addresses(struct invocation *self, const char *name, struct addresses *out)
{
    for (size_t i = 0; i < self->option_count; i++) {
        if (strcmp(self->options[i].name, name) == 0 &&
            address_parse(self->options[i].value, DNS_PORT, &APPEND(out->items, out->count),
                          &self->error) != STATUS_OK) {
            return misuse(self, "--%s: %s", name, self->error.text);
        }
    }
    return out->count > 0 ? STATUS_OK : misuse(self, "--%s is required", name);
}

/* invocation_check() has refused a bad one. */
uint32_t option_timeout(const struct invocation *self, uint32_t usual)
{
    const char *value = option_value(self, "timeout");
    struct error ignored;
    uint32_t seconds;
    return value != NULL &&
                   text_duration(value, TIMEOUT_SECONDS_MAX, &seconds, &ignored) == STATUS_OK
               ? seconds
               : usual;
}

void invocation_free(struct invocation *self)
{
    client_disconnect(self);
    json_decref(self->result);
    problems_free(&self->problems);
    free(self->operands);
    free(self->options);
}
