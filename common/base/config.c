#include "zonecast/base/config.h"

#include <stdio.h>
#include <strings.h>

#include "config_yaml.h"
#include "zonecast/base/charset.h"
#include "zonecast/base/file.h"
#include "zonecast/base/text.h"

enum {
    CONFIG_SIZE_MAX = 1 << 20,
    KEY_NAME_MAX = 200,
    TYPO_DISTANCE_MAX = 2,
};

/* A key of any part, and whether the file has set it. */
struct setting {
    const struct config_key *key;
    void *member;
    unsigned line;
};

struct loader {
    const char *path;
    yaml_document_t document;
    struct setting *settings;
    size_t setting_count;
    struct arena *arena;
    struct problems *problems;
};

static unsigned line_of(const yaml_node_t *node)
{
    return (unsigned)node->start_mark.line + 1;
}

static void report(struct loader *loader, unsigned line, const char *name, const char *cause)
{
    problems_add(loader->problems, SEVERITY_ERROR,
                 (struct place){.file = loader->path, .line = line}, "%s: %s", name, cause);
}

static const char *keep(struct loader *loader, const char *text)
{
    return (const char *)arena_copy(loader->arena, bytes_of(text, strlen(text) + 1)).data;
}

static enum status parse_bool(const char *text, bool *out, struct error *error)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *out = i % 2 == 1;
            return STATUS_OK;
        }
    }
    return fail(error, STATUS_INVALID, "'%s' is neither true nor false", text);
}

static enum status parse_amount(const struct config_key *key, const char *text, uint32_t *out,
                                struct error *error)
{
    enum status status;
    if (key->kind == CONFIG_DURATION) {
        status = text_duration(text, key->max, out, error);
    } else {
        uint64_t number = 0;
        status = text_number(text, key->max, &number, error);
        *out = (uint32_t)number;
    }
    if (status == STATUS_OK && *out < key->min) {
        return fail(error, STATUS_INVALID, "%s is below the minimum of %u", text, key->min);
    }
    return status;
}

static enum status parse_choice(const struct config_key *key, const char *text, uint32_t *out,
                                struct error *error)
{
    fail(error, STATUS_INVALID, "'%s' is not one of:", text);
    for (*out = 0; key->choices[*out] != NULL; ++*out) {
        if (strcasecmp(text, key->choices[*out]) == 0) {
            return STATUS_OK;
        }
        fail(error, STATUS_INVALID, "%s %s", error->text, key->choices[*out]);
    }
    return STATUS_INVALID;
}

static enum status parse_path(struct loader *loader, const char *text, const char **out,
                              struct error *error)
{
    if (text[0] == '\0') {
        return fail(error, STATUS_INVALID, "the path is empty");
    }
    if (text[0] == '~' && text[1] == '/') {
        return fail(error, STATUS_INVALID, "only a shell expands '~'; write the whole path");
    }
    char *path = file_path_beside(loader->path, text);
    *out = keep(loader, path);
    free(path);
    return STATUS_OK;
}

/* Reading it now lets a reload refuse a bad file, and notice one whose text alone has changed. */
static enum status parse_file(struct loader *loader, const struct config_key *key, const char *text,
                              const char **out, struct error *error)
{
    const char *path = "";
    struct buffer content = {0};
    enum status status = parse_path(loader, text, &path, error);
    if (status == STATUS_OK) {
        status = file_read(path, CONFIG_SIZE_MAX, &content, error);
    }
    if (status == STATUS_OK && (charset_normalize(&content, path, loader->problems) != STATUS_OK ||
                                strlen(buffer_string(&content)) != content.size)) {
        status = fail(error, STATUS_INVALID, "%s is not plain text", path);
    }
    if (status == STATUS_OK) {
        *out = keep(loader, buffer_string(&content));
        if (key->check != NULL && key->check(*out, error) != STATUS_OK) {
            status = fail(error, STATUS_INVALID, "%s: %s", path, error->text);
        }
    }
    buffer_free(&content);
    return status;
}

static enum status parse_value(struct loader *loader, const struct config_key *key,
                               const char *text, void *out, struct error *error)
{
    switch (key->kind) {
    case CONFIG_BOOL:
        return parse_bool(text, out, error);
    case CONFIG_NUMBER:
    case CONFIG_DURATION:
        return parse_amount(key, text, out, error);
    case CONFIG_CHOICE:
        return parse_choice(key, text, out, error);
    case CONFIG_STRING:
        *(const char **)out = keep(loader, text);
        return key->check != NULL ? key->check(text, error) : STATUS_OK;
    case CONFIG_PATH:
        return parse_path(loader, text, out, error);
    case CONFIG_FILE:
        return parse_file(loader, key, text, out, error);
    case CONFIG_ADDRESS:
        return address_parse(text, (uint16_t)key->min, out, error);
    case CONFIG_PREFIX:
        return prefix_parse(text, 1, out, error);
    }
    return STATUS_INVALID;
}

static bool is_null(const yaml_node_t *node)
{
    static const char *const words[] = {"", "~", "null", "Null", "NULL"};
    bool plain =
        node->type == YAML_SCALAR_NODE && node->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    for (size_t i = 0; plain && i < COUNT_OF(words); i++) {
        if (strcmp((const char *)node->data.scalar.value, words[i]) == 0) {
            return true;
        }
    }
    return false;
}

/* Gives the text of a node that is one value, and that nothing has garbled. */
static enum status scalar_text(const yaml_node_t *node, const char **text, struct error *error)
{
    if (node->type != YAML_SCALAR_NODE) {
        return fail(error, STATUS_INVALID, "expected a single value");
    }
    *text = (const char *)node->data.scalar.value;
    if (is_null(node)) {
        return fail(error, STATUS_INVALID, "the value is missing");
    }
    if (strlen(*text) != node->data.scalar.length) {
        return fail(error, STATUS_INVALID, "the value has a NUL character");
    }
    if (!charset_is_utf8(*text)) {
        return fail(error, STATUS_INVALID,
                    "the text is in a legacy code page; save the file as UTF-8");
    }
    bool plain = node->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    return plain ? charset_check_word(*text, error) : STATUS_OK;
}

static void read_scalar(struct loader *loader, const struct config_key *key,
                        const yaml_node_t *node, void *out)
{
    struct error error;
    const char *text = "";
    if (scalar_text(node, &text, &error) != STATUS_OK ||
        parse_value(loader, key, text, out, &error) != STATUS_OK) {
        report(loader, line_of(node), key->name, error.text);
    }
}

size_t config_item_size(enum config_kind kind)
{
    static const size_t sizes[] = {
        [CONFIG_BOOL] = sizeof(bool),
        [CONFIG_NUMBER] = sizeof(uint32_t),
        [CONFIG_DURATION] = sizeof(uint32_t),
        [CONFIG_CHOICE] = sizeof(uint32_t),
        [CONFIG_STRING] = sizeof(const char *),
        [CONFIG_PATH] = sizeof(const char *),
        [CONFIG_FILE] = sizeof(const char *),
        [CONFIG_ADDRESS] = sizeof(union address),
        [CONFIG_PREFIX] = sizeof(struct prefix),
    };
    return sizes[kind];
}

static void read_list(struct loader *loader, const struct config_key *key, const yaml_node_t *node,
                      struct config_list *out)
{
    bool many = node->type == YAML_SEQUENCE_NODE;
    const yaml_node_item_t *first = many ? node->data.sequence.items.start : NULL;
    size_t count = many ? (size_t)(node->data.sequence.items.top - first) : 1;
    size_t size = config_item_size(key->kind);
    uint8_t *items = arena_alloc(loader->arena, count * size);
    for (size_t i = 0; i < count; i++) {
        const yaml_node_t *item = many ? yaml_document_get_node(&loader->document, first[i]) : node;
        read_scalar(loader, key, item, items + i * size);
    }
    if (count == 0 && key->required) {
        report(loader, line_of(node), key->name, "the list is empty");
    }
    *out = (struct config_list){items, count};
}

static void read_setting(struct loader *loader, struct setting *setting, unsigned line,
                         const yaml_node_t *value)
{
    if (setting->line != 0) {
        struct error error;
        fail(&error, STATUS_INVALID, "already set on line %u", setting->line);
        report(loader, line, setting->key->name, error.text);
        return;
    }
    setting->line = line;
    if (setting->key->list) {
        read_list(loader, setting->key, value, setting->member);
    } else {
        read_scalar(loader, setting->key, value, setting->member);
    }
}

static const char *last_part(const char *name)
{
    const char *dot = strrchr(name, '.');
    return dot != NULL ? dot + 1 : name;
}

/* Suggests a key or section that is spelt nearly so, or else that key in another section. */
static void report_unknown(struct loader *loader, const char *name, unsigned line)
{
    struct error error = {STATUS_INVALID, "unknown key"};
    size_t least = TYPO_DISTANCE_MAX + 2;
    for (size_t i = 0; i < loader->setting_count; i++) {
        char known[KEY_NAME_MAX];
        snprintf(known, sizeof known, "%s", loader->settings[i].key->name);
        for (char *end = known + strlen(known); end != NULL; end = strrchr(known, '.')) {
            *end = '\0';
            size_t distance = text_distance(name, known);
            if (distance > TYPO_DISTANCE_MAX) {
                bool moved = strcmp(last_part(name), last_part(known)) == 0;
                distance = moved ? TYPO_DISTANCE_MAX + 1 : SIZE_MAX;
            }
            if (distance < least) {
                least = distance;
                fail(&error, STATUS_INVALID, "unknown key; did you mean %s?", known);
            }
        }
    }
    report(loader, line, name, error.text);
}

/* Reports a value that stands where the keys of the section `prefix` should. */
static void report_stray(struct loader *loader, const char *prefix, const yaml_node_t *node)
{
    char name[KEY_NAME_MAX] = "top level";
    if (prefix[0] != '\0') {
        snprintf(name, sizeof name, "%.*s", (int)strlen(prefix) - 1, prefix);
    }
    struct error error;
    if (node->type != YAML_SCALAR_NODE ||
        charset_check_word((const char *)node->data.scalar.value, &error) == STATUS_OK) {
        fail(&error, STATUS_INVALID, "expected lines of the form 'key: value'");
    }
    report(loader, line_of(node), name, error.text);
}

static void read_section(struct loader *loader, const char *prefix, const yaml_node_t *section);

static void read_pair(struct loader *loader, const char *name, unsigned line,
                      const yaml_node_t *value)
{
    char prefix[KEY_NAME_MAX + 1];
    snprintf(prefix, sizeof prefix, "%s.", name);
    for (size_t i = 0; i < loader->setting_count; i++) {
        struct setting *setting = &loader->settings[i];
        if (strcmp(setting->key->name, name) == 0) {
            read_setting(loader, setting, line, value);
            return;
        }
        if (strncmp(setting->key->name, prefix, strlen(prefix)) == 0) {
            read_section(loader, prefix, value);
            return;
        }
    }
    report_unknown(loader, name, line);
}

/* Recurses only as deep as the names in the tables go. */
static void read_section(struct loader *loader, const char *prefix, const yaml_node_t *section)
{
    if (section->type != YAML_MAPPING_NODE) {
        if (!is_null(section)) {
            report_stray(loader, prefix, section);
        }
        return;
    }
    for (const yaml_node_pair_t *pair = section->data.mapping.pairs.start;
         pair < section->data.mapping.pairs.top; pair++) {
        const yaml_node_t *key = yaml_document_get_node(&loader->document, pair->key);
        const char *word = "";
        struct error error;
        if (scalar_text(key, &word, &error) != STATUS_OK) {
            report(loader, line_of(key), "not a key", error.text);
            continue;
        }
        char name[KEY_NAME_MAX];
        snprintf(name, sizeof name, "%s%s", prefix, word);
        read_pair(loader, name, line_of(key),
                  yaml_document_get_node(&loader->document, pair->value));
    }
}

static enum status parse_fallback(struct loader *loader, const struct setting *setting,
                                  struct error *error)
{
    const struct config_key *key = setting->key;
    void *out = setting->member;
    if (key->list) {
        out = arena_alloc(loader->arena, config_item_size(key->kind));
        *(struct config_list *)setting->member = (struct config_list){out, 1};
    }
    return parse_value(loader, key, key->fallback, out, error);
}

static void fill_absent(struct loader *loader)
{
    for (size_t i = 0; i < loader->setting_count; i++) {
        const struct setting *setting = &loader->settings[i];
        const struct config_key *key = setting->key;
        struct error error;
        if (setting->line == 0 && key->required) {
            report(loader, 0, key->name, "this key is required");
        } else if (setting->line == 0 && key->fallback != NULL &&
                   parse_fallback(loader, setting, &error) != STATUS_OK) {
            report(loader, 0, key->name, error.text);
        }
    }
}

static void read_text(struct loader *loader, struct buffer *text)
{
    if (config_yaml_load(loader->path, text, &loader->document, loader->problems) == STATUS_OK) {
        const yaml_node_t *root = yaml_document_get_root_node(&loader->document);
        if (root != NULL) {
            read_section(loader, "", root);
        }
        fill_absent(loader);
        yaml_document_delete(&loader->document);
    }
}

enum status config_load(const char *path, const struct config_part *parts, size_t part_count,
                        struct arena *arena, struct problems *problems)
{
    struct loader loader = {.path = path, .arena = arena, .problems = problems};
    for (const struct config_part *part = parts; part < parts + part_count; part++) {
        for (const struct config_key *key = part->keys; key->name != NULL; key++) {
            APPEND(loader.settings, loader.setting_count) =
                (struct setting){.key = key, .member = (uint8_t *)part->values + key->offset};
        }
    }

    size_t errors = problems->errors;
    struct buffer text = {0};
    struct error error;
    if (file_read(path, CONFIG_SIZE_MAX, &text, &error) == STATUS_OK) {
        read_text(&loader, &text);
    } else {
        problems_add(problems, SEVERITY_ERROR, (struct place){0}, "%s", error.text);
    }
    buffer_free(&text);
    free(loader.settings);
    return problems->errors == errors ? STATUS_OK : STATUS_INVALID;
}

bool config_list_contains(struct config_list prefixes, const union address *address)
{
    const struct prefix *items = prefixes.items;
    for (size_t i = 0; i < prefixes.count; i++) {
        if (prefix_contains(&items[i], address)) {
            return true;
        }
    }
    return false;
}
