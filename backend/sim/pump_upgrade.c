/* The steps of a firmware upgrade. The URL is never fetched. */
#include <string.h>

#include "backend/sim/pump.h"
#include "backend/util/text.h"

enum {
	LATE_FIRMWARE_SIZE = 393216,
	LATE_URL_SIZE = 512,
};

static const char *upgrade_objection(const struct pump *pump, const cJSON *request)
{
	const cJSON *data = sim_rtu_member(request, "data");
	const char *url = cJSON_GetStringValue(sim_rtu_member(data, "url"));
	char text[TEXT];
	int size;

	if (pump->upgrade.step)
		return "an upgrade is under way";
	if (strcmp(sim_rtu_text(request, "code", text), "1000"))
		return "code is not 1000";
	if (!*sim_rtu_text(data, "version", text) || !strcmp(text, pump->version))
		return "no new version";
	if (strlen(sim_rtu_text(data, "md5", text)) != 32)
		return "md5 is not 32 digits";
	if (!json_integer(sim_rtu_member(data, "size"), &size) || size <= 0 ||
	    (pump->late && size > LATE_FIRMWARE_SIZE))
		return "bad size";
	return !url || !*url || (pump->late && strlen(url) >= LATE_URL_SIZE) ? "bad url" : NULL;
}

void sim_rtu_begin_upgrade(struct sim *sim, const cJSON *request, const char *id)
{
	struct pump *pump = sim->state;
	const char *objection = upgrade_objection(pump, request);

	if (objection) {
		sim_event(sim, "dropped", "dropped: %s", objection);
		return;
	}
	pump->upgrade.step = 1;
	pump->upgrade.unreachable =
		!text_starts(json_string(sim_rtu_member(request, "data"), "url"), "http://");
	pump->upgrade.due = loop_now(sim->loop) + sim_ms(sim, "step");
	text_copy(pump->upgrade.id, TEXT, id);
	sim_rtu_text(sim_rtu_member(request, "data"), "version", pump->upgrade.version);
}

static void send_progress(struct sim *sim, int step, const char *description)
{
	const struct pump *pump = sim->state;
	cJSON *message = sim_rtu_message(sim);

	sim_rtu_add_date(sim, message);
	if (pump->upgrade.step < 3) /* the id does not survive the reboot */
		cJSON_AddStringToObject(message, "requestId", pump->upgrade.id);
	cJSON *params = cJSON_AddObjectToObject(message, "params");

	json_printf(params, "step", "%d", step);
	cJSON_AddStringToObject(params, "desc", description);
	sim_event(sim, "upgrade", "upgrade step %d", step);
	sim_rtu_publish(sim, "upgrade/progress", message);
}

void sim_rtu_advance_upgrade(struct sim *sim)
{
	static const struct {
		int code;
		const char *fault, *done, *failed;
	} steps[] = {
		{ 1, "download-fails", "下载成功", "下载失败" },
		{ 2, "verify-fails", "校验成功", "校验失败" },
		{ 200, "upgrade-fails", "升级成功", "升级失败" },
	};
	struct pump *pump = sim->state;
	int step = pump->upgrade.step;
	bool failed = sim_faulty(sim, steps[step - 1].fault) || pump->upgrade.unreachable;

	if (step == 3 && !failed && !sim_faulty(sim, "lying"))
		text_copy(pump->version, TEXT, pump->upgrade.version);
	send_progress(sim, failed ? -step : steps[step - 1].code,
		      failed ? steps[step - 1].failed : steps[step - 1].done);
	pump->upgrade.step = failed || step == 3 ? 0 : step + 1;
	pump->upgrade.due = loop_now(sim->loop) + sim_ms(sim, "step");
	if (pump->upgrade.step == 3)
		sim_rtu_reboot(sim);
}
