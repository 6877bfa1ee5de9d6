#include "backend/commission/ready_made.h"

#include <stdlib.h>

#include "backend/core/procedure.h"

REGISTRY(procedures, struct procedure);

static bool fits(struct device *device, const struct procedure *procedure)
{
	for (const struct procedure_step *step = procedure->steps; step->point; step++)
		if (!point_find(device, step->point) ||
		    (step->action && !kind_action(device->kind, step->action)))
			return false;
	return true;
}

static bool add_choice(struct buffer *action, struct device *device, const char *query,
		       const struct runner *runner, struct error *err)
{
	struct request *request = request_new_action(device, query, 0, NULL, err);
	struct list requests = { 0 };

	if (!request)
		return false;
	list_add(&requests, request);
	runner->ask(runner->context, &requests);
	const cJSON *first = request->rows->child ? request->rows->child->child : NULL;
	bool chosen = first || fail(err, ERR_LINK, _("%s gave nothing for \"%s\". %s"),
				    device_label(device), query, request->detail);

	buffer_add_byte(action, ' ');
	json_format(action, first);
	list_free(&requests, request_free);
	return chosen;
}

static bool add_steps(struct device *device, const struct procedure *procedure,
		      const struct runner *runner, cJSON *rows, struct error *err)
{
	bool good = true;

	for (const struct procedure_step *step = procedure->steps; good && step->point; step++) {
		cJSON *row = cJSON_CreateObject();
		struct buffer action = { 0 };

		buffer_add_text(&action, step->action ? step->action : "");
		good = !step->choice || add_choice(&action, device, step->choice, runner, err);
		cJSON_AddStringToObject(row, "device", device_label(device));
		cJSON_AddStringToObject(row, "point", step->point);
		cJSON_AddStringToObject(row, "expect", step->expect);
		cJSON_AddStringToObject(row, "description", _(step->description));
		cJSON_AddStringToObject(row, "action", buffer_text(&action));
		json_printf(row, "sequence", "%s-%s", device_label(device), procedure->name);
		cJSON_AddItemToArray(rows, row);
		buffer_free(&action);
	}
	return good;
}

bool ready_made_rows(struct device *device, const struct runner *runner, cJSON *rows,
		     struct error *err)
{
	REGISTRY_EACH (procedures, struct procedure, procedure)
		if (fits(device, *procedure) && !add_steps(device, *procedure, runner, rows, err))
			return false;
	return true;
}
