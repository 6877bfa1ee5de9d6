/* The gateway's boxes and how they are wired. */
#include <stdlib.h>
#include <string.h>

#include "backend/sim/gateway.h"

enum {
	BOXES = 64
};

static void publish_topology(struct sim *sim, int type, const char *levels)
{
	const struct gateway *gateway = sim->state;
	char *text = xformat("{\"id_gateway\":44,\"type_data\":%d,\"id_num\":%d,\"data\":[%s]}",
			     type, 5 + __builtin_popcountll(gateway->boxes), levels);

	sim_gateway_publish(sim, 12, cJSON_Parse(text));
	free(text);
}

static void add_box(struct buffer *levels, int id)
{
	buffer_printf(levels,
		      "%s{\"level\":2,\"box\":{\"id\":%d,\"type\":6,\"in\":[[3]],\"out\":[[]]}}",
		      levels->length ? "," : "", id);
}

void sim_topology_publish(struct sim *sim)
{
	const struct gateway *gateway = sim->state;
	struct buffer levels = { 0 };

	buffer_add_text(&levels, "{\"level\":0,\"box\":"
				 "{\"id\":1,\"type\":6,\"in\":[[0],[]],\"out\":[[],[3],[4]]}},"
				 "{\"level\":1,\"box\":["
				 "{\"id\":3,\"type\":6,\"in\":[[1],[]],\"out\":[[],[8]]},"
				 "{\"id\":4,\"type\":6,\"in\":[[],[1]],\"out\":[[],[9]]}]},"
				 "{\"level\":2,\"box\":["
				 "{\"id\":8,\"type\":6,\"in\":[[3]],\"out\":[[]]},"
				 "{\"id\":9,\"type\":6,\"in\":[[4]],\"out\":[[]]}]}");
	for (int id = 0; id < BOXES; id++)
		if (gateway->boxes >> id & 1)
			add_box(&levels, id);
	publish_topology(sim, 1, levels.data);
	buffer_free(&levels);
}

bool sim_topology_control(struct sim *sim, char **args, UNUSED struct error *err)
{
	struct gateway *gateway = sim->state;
	struct buffer levels = { 0 };
	int id = (int)sim_argument(args[0]);
	bool added = !strcmp(args[1], "add");

	gateway->boxes = (gateway->boxes & ~(UINT64_C(1) << id)) | (uint64_t)added << id;
	add_box(&levels, id);
	publish_topology(sim, added ? 3 : 4, levels.data);
	buffer_free(&levels);
	return true;
}
