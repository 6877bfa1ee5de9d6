#include "backend/core/setup.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"

REGISTRY(setting_rules, struct setting_rules);
REGISTRY(setup_ports, struct setup_port);

const struct setting_rules *setting_rules_of(const struct device *device)
{
	REGISTRY_EACH (setting_rules, struct setting_rules, rules)
		if ((*rules)->kind == device->kind)
			return *rules;
	return NULL;
}

const struct setup_port *setup_port_of(const struct device *device)
{
	REGISTRY_EACH (setup_ports, struct setup_port, port)
		if ((*port)->kind == device->kind)
			return *port;
	return NULL;
}

char *setup_station_id(const struct setup_port *port, const struct site *site, const char *word)
{
	char *id = xstrndup(word, strcspn(word, "@"));

	LIST_EACH (&site->declarations, const struct declaration, declared)
		if (!strcmp(declared->name, id))
			xreplace(&id, declared->id);
	if (kind_of_id(id) != port->station)
		xreplace(&id, NULL);
	return id;
}

char *setup_id_part(const char *id, size_t part)
{
	const char *at = strchr(id, ':') + 1;

	for (; part && strchr(at, '/'); part--)
		at = strchr(at, '/') + 1;
	return xstrndup(at, strcspn(at, "/"));
}
