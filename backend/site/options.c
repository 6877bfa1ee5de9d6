#include "backend/site/options.h"

#include <stdlib.h>

#include "backend/util/file.h"
#include "backend/util/text.h"

static bool set_resolved(struct options *options, const struct option_def *def, const char *text,
			 const char *beside, struct error *err)
{
	char *path = def->spec.type == SPEC_FILE && *text ? file_resolve(text, beside) : NULL;
	bool good = options_set(options, def, path ? path : text, err);

	free(path);
	return good;
}

static void offer_all(struct nearest *nearest, const struct option_def *table)
{
	for (; table && table->name; table++)
		nearest_offer(nearest, table->name);
}

bool options_set_named(struct options *options, const char *name, const char *text,
		       const char *beside, struct error *err)
{
	const struct option_def *def = option_find_anywhere(name);
	struct nearest nearest = { .typed = name };

	if (def)
		return set_resolved(options, def, text, beside, err);
	offer_all(&nearest, common_options);
	REGISTRY_EACH (drivers, struct driver, driver)
		offer_all(&nearest, (*driver)->options);
	nearest_error(&nearest, err, _("unknown option \"%s\""), name);
	return false;
}

bool options_set_for(struct options *options, const struct driver *driver, const char *name,
		     const char *text, const char *beside, struct error *err)
{
	const struct option_def *def = option_find(common_options, name);

	REGISTRY_EACH (drivers, struct driver, entry)
		if (!def && (driver ? *entry == driver : (*entry)->topics != NULL))
			def = option_find((*entry)->options, name);
	if (def)
		return set_resolved(options, def, text, beside, err);
	if (option_find_anywhere(name))
		return fail(err, ERR_USAGE, _("the option \"%s\" does not apply to %s"), name,
			    driver ? driver->name : "mqtt");
	return options_set_named(options, name, text, beside, err);
}
