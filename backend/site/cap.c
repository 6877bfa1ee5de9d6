#include "backend/site/cap.h"

#include <stdlib.h>
#include <string.h>

enum {
	LEAST = 64 << 10
};

bool cap_parse(const char *text, int64_t *cap, struct error *err)
{
	static const struct {
		const char *unit;
		double bytes;
	} units[] = { { "KiB", 1 << 10 }, { "MiB", 1 << 20 }, { "GiB", 1 << 30 },
		      { "K", 1 << 10 },	  { "M", 1 << 20 },   { "G", 1 << 30 },
		      { "kB", 1e3 },	  { "MB", 1e6 },      { "GB", 1e9 } };
	char *unit;
	double number = strtod(text, &unit);

	*cap = strcmp(text, "off") ? 0 : -1;
	unit += strspn(unit, " ");
	for (size_t i = 0; i < COUNT(units); i++)
		if (!strcasecmp(unit, units[i].unit) && number * units[i].bytes >= LEAST &&
		    number * units[i].bytes < 1e15)
			*cap = (int64_t)(number * units[i].bytes);
	return *cap ||
	       fail(err, ERR_USAGE,
		    _("blackbox takes off, or a size from 64KiB up such as 256MiB or 2GiB, not \"%s\""),
		    text);
}
