#include "zonecast/base/headroom.h"

#include <malloc.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>

#include "zonecast/base/bytes.h"
#include "zonecast/base/memory.h"

#define UNLIMITED UINT64_MAX
#define OWN_STATUS "/proc/self/status"

/* The number after `label` at the start of a line, in bytes, or `absent`. */
static uint64_t read_figure(const char *path, const char *label, uint64_t absent)
{
    FILE *file = fopen(path, "re");
    if (file == NULL) {
        return absent;
    }
    uint64_t figure = absent;
    for (char line[256]; fgets(line, sizeof line, file) != NULL;) {
        if (strncmp(line, label, strlen(label)) == 0) {
            char *unit;
            uint64_t number = strtoull(line + strlen(label), &unit, 10);
            if (unit != line + strlen(label)) {
                figure = strncmp(unit, " kB", 3) == 0 ? number << 10 : number;
            }
            break;
        }
    }
    fclose(file);
    return figure;
}

static uint64_t left_of(uint64_t limit, uint64_t used)
{
    return limit - MIN(limit, used);
}

static uint64_t left_of_rlimit(unsigned resource, const char *usage)
{
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) {
        return UNLIMITED;
    }
    return left_of(limit.rlim_cur, read_figure(OWN_STATUS, usage, 0));
}

/* A service's sandbox hides /proc/meminfo. All that is known then is our own share of the whole. */
static uint64_t left_of_machine(void)
{
    uint64_t available = read_figure("/proc/meminfo", "MemAvailable:", UNLIMITED);
    struct sysinfo machine;
    if (available == UNLIMITED && sysinfo(&machine) == 0) {
        return left_of((uint64_t)machine.totalram * machine.mem_unit,
                       read_figure(OWN_STATUS, "RssAnon:", 0));
    }
    return available;
}

/* Where each version of control groups keeps its figures. Only anonymous memory counts as used,
 * since the kernel can drop the store's pages. */
static const struct hierarchy {
    const char *controller, *mount, *limit_file, *usage;
} hierarchies[] = {
    {"::", "/sys/fs/cgroup", "memory.max", "anon "},
    {":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss "},
};

static uint64_t left_of_group(const struct hierarchy *hierarchy, const char *group)
{
    char *limit_path = mem_printf("%s%s/%s", hierarchy->mount, group, hierarchy->limit_file);
    char *usage_path = mem_printf("%s%s/memory.stat", hierarchy->mount, group);
    uint64_t left = read_figure(limit_path, "", UNLIMITED);
    if (left < UINT64_C(1) << 62) { /* Version 1 says "no limit" with a huge number. */
        left = left_of(left, read_figure(usage_path, hierarchy->usage, 0));
    }
    free(limit_path);
    free(usage_path);
    return left;
}

/* The limits of a group's ancestors bind it too. Overwrites `group`. */
static uint64_t left_of_lineage(const struct hierarchy *hierarchy, char *group)
{
    uint64_t least = UNLIMITED;
    for (char *end = group + strcspn(group, "\n"); end != NULL; end = strrchr(group, '/')) {
        *end = '\0';
        uint64_t left = left_of_group(hierarchy, group);
        least = MIN(least, left);
    }
    return least;
}

static uint64_t left_of_groups(void)
{
    FILE *file = fopen("/proc/self/cgroup", "re");
    if (file == NULL) {
        return UNLIMITED;
    }
    uint64_t least = UNLIMITED;
    for (char line[PATH_MAX]; fgets(line, sizeof line, file) != NULL;) {
        char *controller = line + strspn(line, "0123456789");
        for (size_t i = 0; i < COUNT_OF(hierarchies); i++) {
            size_t length = strlen(hierarchies[i].controller);
            if (strncmp(controller, hierarchies[i].controller, length) == 0) {
                uint64_t left = left_of_lineage(&hierarchies[i], controller + length);
                least = MIN(least, left);
            }
        }
    }
    fclose(file);
    return least;
}

/* What malloc has taken from the system and can hand out again. Finding out is slow. */
static uint64_t free_in_heap(void)
{
#ifdef __GLIBC__
    return mallinfo2().fordblks;
#else
    return 0;
#endif
}

bool headroom_allows(size_t size)
{
    const uint64_t bounds[] = {left_of_rlimit(RLIMIT_AS, "VmSize:"),
                               left_of_rlimit(RLIMIT_DATA, "VmData:"), left_of_machine(),
                               left_of_groups()};
    uint64_t left = UNLIMITED;
    for (size_t i = 0; i < COUNT_OF(bounds); i++) {
        left = MIN(left, bounds[i]);
    }
    return left >= size || left + free_in_heap() >= size;
}
