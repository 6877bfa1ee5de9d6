/* devices and stats: what is known. */
#include "backend/site/select.h"
#include "tui/commands/command.h"

static void print_device(struct call *call, struct device *device)
{
	struct buffer summary = { 0 };
	cJSON *row = cJSON_CreateObject();

	if (device_health(device) == HEALTH_ONLINE && device->kind->summary)
		device->kind->summary(device, &summary);
	else if (device->link->state == LINK_DOWN)
		buffer_add_text(&summary, device->link->reason);
	cJSON_AddStringToObject(row, "kind", device->kind->name);
	cJSON_AddStringToObject(row, "id", device->id);
	if (link_is_broker(device->link))
		cJSON_AddStringToObject(row, N_("broker"), link_label(device->link));
	else
		cJSON_AddNullToObject(row, "broker");
	cJSON_AddStringToObject(row, "state", _(health_name(device_health(device))));
	cJSON_AddStringToObject(row, N_("summary"), buffer_text(&summary));
	call_row(call, device, row);
	buffer_free(&summary);
}

static int run(struct call *call)
{
	struct site *site = call->site;
	size_t printed = 0;

	call_survey(call);
	LIST_EACH (&site->devices, struct device, device) {
		if (!call->argc || device_matches(device, call->argv[0])) {
			print_device(call, device);
			printed++;
		}
	}
	LIST_EACH (&site->links, struct link, link)
		if (link_is_broker(link) && link->state == LINK_DOWN)
			call_fail(call, STATUS_OK, _("no link to %s: %s"), link_label(link),
				  link->reason);
	if (!printed)
		call_say(
			call, "%s",
			site->links.count
				? _("No device has been heard yet. --timeout SECONDS listens for longer.")
				: _("Nothing is connected. Give -c URL or -s SITE."));
	return STATUS_OK;
}

static int run_stats(struct call *call)
{
	const struct site *site = call->site;
	unsigned long malformed = 0;

	LIST_EACH (&site->findings, struct finding, finding)
		malformed += finding->def == &finding_malformed ? finding->count : 0;
	call_say(call, _("%llu frames, %lu malformed, %llu values, %zu devices"),
		 (unsigned long long)site->frame_count, malformed, (unsigned long long)site->serial,
		 site->devices.count);
	return STATUS_OK;
}

static const struct command stats_command = {
	.name = "stats",
	.help = N_("Count the frames and values received so far"),
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.run = run_stats,
};
REGISTER(commands, stats_command);

static const struct command devices_command = {
	.name = "devices",
	.usage = "[PATTERN]",
	.help = N_("List the devices that are named or heard"),
	.example = "-c mqtt://192.0.2.20 devices",
	.group = GROUP_DEVICES,
	.most = 1,
	.run = run,
};
REGISTER(commands, devices_command);
