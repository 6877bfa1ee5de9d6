#include "backend/sim/demo.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "backend/loop/disk.h"
#include "backend/loop/task.h"
#include "backend/sim/client.h"
#include "backend/sim/host.h"
#include "backend/util/text.h"

enum {
	FILES_PER_STATION = 3, /* libmosquitto has a socket pair beside each connection */
	FILES_BESIDES = 128,
	REPORTS_PER_SECOND = 50, /* of all numbered stations together, at most */
	JOINING_AT_ONCE = 64,	 /* Mosquitto's queue of new connections holds 100 */
};

struct member {
	struct demo *demo;
	char *name, *keys;
	struct sim *sim;
};

struct demo {
	struct loop *loop;
	struct sim_scratch scratch;
	struct sim_broker broker;
	struct list members;
	char *site_file, *broker_url;
	int socket;
	sim_listener *listener;
	void *context;
};

int demo_socket(const char *site_file, bool serve)
{
	const char *slash = strrchr(site_file, '/');
	char *folder = slash ? xstrndup(site_file, slash + 1 - site_file) : xstrdup(".");
	int place = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const struct sockaddr *any = (const struct sockaddr *)&address;

	/* Through the descriptor, since the folder's own path may be too long for a socket. */
	snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/demo.socket", place);
	/* A client takes an automatic name, to which the answer goes. */
	bool ok = place >= 0 && fd >= 0 &&
		  !bind(fd, any, serve ? sizeof address : sizeof address.sun_family) &&
		  (serve || !connect(fd, any, sizeof address));

	if (place >= 0)
		close(place);
	if (!ok && fd >= 0)
		close(fd);
	free(folder);
	return ok ? fd : -1;
}

static const struct member *find_member(const struct demo *demo, const char *name)
{
	LIST_EACH (&demo->members, const struct member, member)
		if (!strcmp(member->name, name))
			return member;
	return NULL;
}

static bool trouble_is_on(const struct demo *demo, const struct demo_trouble *trouble)
{
	if (!trouble->device)
		return demo->broker.pid <= 0;
	const struct member *member = find_member(demo, trouble->device);

	return member && sim_faulty(member->sim, trouble->fault);
}

static bool switch_fault(struct sim *sim, const char *rest, struct error *err)
{
	char *line = xformat("fault %s", rest);
	bool ok = sim_control(sim, line, err);

	free(line);
	return ok;
}

static bool switch_trouble(struct demo *demo, const struct demo_trouble *trouble, const char *state,
			   struct error *err)
{
	char rest[64];

	if (*state && !sim_form_check("on|off", trouble->name, state, err))
		return false;
	const struct member *member = trouble->device ? find_member(demo, trouble->device) : NULL;

	if (trouble->device && !member)
		return fail(err, ERR_USAGE, _("%s needs %s, which --stations has left out"),
			    trouble->name, trouble->device);
	if (trouble->device) {
		snprintf(rest, sizeof rest, "%s %s", trouble->fault, state);
		return switch_fault(member->sim, rest, err);
	}
	if (!strcmp(state, "off"))
		return sim_broker_start(&demo->broker, err);
	sim_broker_stop(&demo->broker);
	return true;
}

static bool clear_troubles(struct demo *demo, struct error *err)
{
	char rest[64];

	LIST_EACH (&demo->members, const struct member, member) {
		struct sim *sim = member->sim;

		for (size_t left = sim->faults.count; left-- > 0;) {
			const struct sim_fault *fault = sim->faults.items[left];

			snprintf(rest, sizeof rest, "%s off", fault->name);
			switch_fault(sim, rest, NULL);
		}
	}
	return sim_broker_start(&demo->broker, err);
}

/* Copies the first word, and returns what follows it. */
static const char *first_word(const char *line, struct stamp *word)
{
	size_t length = strcspn(line, " \t");

	snprintf(word->text, sizeof word->text, "%.*s", (int)length, line);
	return line + length + strspn(line + length, " \t");
}

static bool control_device(struct sim *sim, const char *line, struct error *err)
{
	struct stamp word = { 0 };

	first_word(line, &word);
	if (!*line || !strcmp(word.text, "fault") || sim_control_find(sim->kind, word.text))
		return sim_control(sim, line, err);
	return switch_fault(sim, line, err);
}

static bool refuse(const char *word, struct error *err)
{
	struct nearest nearest = { .typed = word };

	for (const struct demo_trouble *trouble = demo_troubles; trouble->name; trouble++)
		nearest_offer(&nearest, trouble->name);
	for (const struct demo_device *device = demo_devices; device->name; device++)
		nearest_offer(&nearest, device->name);
	nearest_error(&nearest, err, _("The demo has no trouble \"%s\" (`fault` lists them)"),
		      word);
	return false;
}

bool demo_control(struct demo *demo, const char *line, struct error *err)
{
	struct stamp word = { 0 };
	const char *rest = first_word(line, &word);

	if (!strcmp(word.text, "fault")) {
		line = rest;
		rest = first_word(line, &word);
	}
	const struct demo_trouble *trouble = demo_trouble_find(word.text);
	const struct member *named = find_member(demo, word.text);

	if (trouble)
		return switch_trouble(demo, trouble, rest, err);
	if (named)
		return control_device(named->sim, rest, err);
	if (!strcmp(line, "clear"))
		return clear_troubles(demo, err);
	LIST_EACH (&demo->members, const struct member, member)
		if (sim_control_find(member->sim->kind, word.text))
			return sim_control(member->sim, line, err);
	return refuse(word.text, err);
}

/* An empty line only asks which troubles are on. */
static char *answer_line(struct demo *demo, const char *line)
{
	cJSON *answer = cJSON_CreateObject();
	struct error err = { 0 };

	if (*line && !demo_control(demo, line, &err))
		cJSON_AddStringToObject(answer, "error", err.text);
	cJSON *troubles = cJSON_AddObjectToObject(answer, "troubles");

	for (const struct demo_trouble *trouble = demo_troubles; trouble->name; trouble++)
		cJSON_AddBoolToObject(troubles, trouble->name, trouble_is_on(demo, trouble));
	char *text = cJSON_PrintUnformatted(answer);

	cJSON_Delete(answer);
	return text;
}

static void read_socket(void *context, UNUSED short revents)
{
	struct demo *demo = context;
	struct sockaddr_un from;
	socklen_t size = sizeof from;
	char line[512] = "";

	if (recvfrom(demo->socket, line, sizeof line - 1, 0, (struct sockaddr *)&from, &size) < 0)
		return;
	char *answer = answer_line(demo, text_trim(line));

	sendto(demo->socket, answer, strlen(answer), 0, (struct sockaddr *)&from, size);
	cJSON_free(answer);
}

static void pass_event(void *context, struct sim *sim, cJSON *event)
{
	const struct member *member = context;

	cJSON_AddStringToObject(event, "device", member->name);
	member->demo->listener(member->demo->context, sim, event);
}

static bool start_device(struct demo *demo, const struct demo_device *device, struct error *err)
{
	const struct sim_kind *kind = sim_kind_find(device->kind, err);
	struct list options = { 0 };
	bool ok = true;

	if (!kind)
		return false;
	struct member *member = xcalloc(1, sizeof *member);
	struct sim *sim = sim_new(kind, demo->loop, demo->listener ? pass_event : NULL, member);

	*member = (struct member){ demo, xstrdup(device->name), xstrdup(device->keys), sim };
	list_add(&demo->members, member);
	sim_split(device->options, " ", &options);
	if (kind->medium == &sim_client)
		list_add(&options, xformat("broker=%s", demo->broker_url));
	LIST_EACH (&options, char, option)
		ok = ok && sim_set(sim, option, err);
	list_free(&options, free);
	return ok && sim_start(sim, err);
}

static void let_join(struct demo *demo)
{
	int64_t end = loop_now(demo->loop) + SECOND;

	while (!demo_ready(demo) && !task_cancelled() && loop_now(demo->loop) < end)
		if (task_current())
			task_wait(10);
		else
			loop_once(demo->loop, 10);
}

/* Every tenth has older firmware, so that a fleet table has something to mark. */
static bool start_station(struct demo *demo, int number, int stations, struct error *err)
{
	int period = MAX(stations / REPORTS_PER_SECOND, 2);
	char *name = xformat("station-%d", number);
	char *options = xformat("id=XTWSCLC/S%d report=%d sample=%d level=%d.%d version=%s", number,
				period, period / 2, 1 + number % 3, number * 7 % 10,
				number % 10 ? "1.0.1" : "1.0.0");
	char *keys = xformat("stale_after = %d\n", 3 * period + 9);
	bool ok = start_device(demo, &(struct demo_device){ name, "pump", options, keys }, err);

	if (ok && number % JOINING_AT_ONCE == 0)
		let_join(demo);
	free(name);
	free(options);
	free(keys);
	return ok;
}

static bool start_devices(struct demo *demo, int stations, struct error *err)
{
	int number = 0;

	for (const struct demo_device *device = demo_devices; device->name; device++)
		if ((strcmp(device->kind, "pump") != 0 || ++number <= stations) &&
		    !start_device(demo, device, err))
			return false;
	while (++number <= stations)
		if (!start_station(demo, number, stations, err))
			return false;
	return true;
}

/* Before the broker starts, which inherits the limit. */
static bool allow_files(int stations, struct error *err)
{
	rlim_t needed = (rlim_t)stations * FILES_PER_STATION + FILES_BESIDES;
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) || limit.rlim_cur >= needed)
		return true;
	limit.rlim_cur = needed;
	return !setrlimit(RLIMIT_NOFILE, &limit) ||
	       fail(err, ERR_USAGE,
		    _("%d stations need %ld open files, and `ulimit -Hn` allows %ld"), stations,
		    (long)needed, (long)limit.rlim_max);
}

static bool write_map(const struct demo *demo, struct error *err)
{
	char *path = xformat("%s/%s", demo->scratch.path, DEMO_MAP_FILE);
	struct buffer text = { 0 };

	buffer_add_text(&text, demo_map);
	bool ok = disk_write(path, &table_file, &text, err);

	buffer_free(&text);
	free(path);
	return ok;
}

static bool write_site(const struct demo *demo, struct error *err)
{
	static const struct file_kind demo_site = { .name = N_("a site file"),
						    .signature = "[site]",
						    .traits = FILE_PRIVATE };
	struct buffer text = { 0 };

	buffer_printf(&text, "[site]\nname = %s\nsimulated = on\n\n[broker main]\nurl = %s\n",
		      _("East station"), demo->broker_url);
	LIST_EACH (&demo->members, const struct member, member) {
		const struct sim *sim = member->sim;
		const char *id = json_string(sim->address, "device");

		buffer_printf(&text, "\n[device %s]\n%s = %s\n%s", member->name, id ? "id" : "url",
			      id ? id : json_string(sim->address, "url"), member->keys);
	}
	buffer_add_text(&text, demo_further_sections);
	bool ok = disk_write(demo->site_file, &demo_site, &text, err);

	buffer_free(&text);
	return ok;
}

static bool start(struct demo *demo, int stations, struct error *err)
{
	if (!allow_files(stations, err) || !sim_scratch_open(&demo->scratch, err) ||
	    !sim_broker_start(&demo->broker, err))
		return false;
	demo->site_file = xformat("%s/demo.ini", demo->scratch.path);
	demo->broker_url = xformat("mqtt://127.0.0.1:%d", demo->broker.port);
	if (!start_devices(demo, stations, err))
		return false;
	demo->socket = demo_socket(demo->site_file, true);
	if (demo->socket < 0)
		return fail(err, ERR_FILE,
			    _("Cannot make a socket in %s. Set TMPDIR to another place"),
			    demo->scratch.path);
	loop_watch(demo->loop, demo->socket, POLLIN, read_socket, demo);
	return write_map(demo, err) && write_site(demo, err);
}

struct demo *demo_new(struct loop *loop, int stations, sim_listener *listener, void *context,
		      struct error *err)
{
	struct demo *demo = xcalloc(1, sizeof *demo);

	*demo = (struct demo){
		.loop = loop, .socket = -1, .listener = listener, .context = context
	};
	if (start(demo, stations, err))
		return demo;
	demo_free(demo);
	return NULL;
}

static void member_free(void *item)
{
	struct member *member = item;

	sim_free(member->sim);
	free(member->name);
	free(member->keys);
	free(member);
}

void demo_free(struct demo *demo)
{
	loop_unwatch(demo->loop, demo->socket);
	if (demo->socket >= 0)
		close(demo->socket);
	list_free(&demo->members, member_free);
	sim_broker_stop(&demo->broker);
	sim_scratch_close(&demo->scratch);
	free(demo->site_file);
	free(demo->broker_url);
	free(demo);
}

bool demo_ready(const struct demo *demo)
{
	LIST_EACH (&demo->members, const struct member, member)
		if (!member->sim->ready)
			return false;
	return true;
}

const char *demo_site_file(const struct demo *demo)
{
	return demo->site_file;
}

const char *demo_broker_url(const struct demo *demo)
{
	return demo->broker_url;
}
