#include "tui/app/session/holder.h"

#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "tui/app/run.h"
#include "tui/app/session/likeness.h"
#include "tui/app/session/private.h"
#include "tui/console/console.h"
#include "tui/console/life.h"

#define USUAL_LINGER (24 * HOUR)

struct holder holder;

static struct {
	struct entrance *entrance;
	struct quiet quiet;
	/* Stands for whoever kept the session, so that what the site sends by itself goes on. */
	struct client *keeper;
	bool open;   /* the services and the console */
	bool served; /* it got as far as opening its entrance */
	bool started, seated;
} life;

static void send_exit(struct visitor *visitor, int status, const char *word, bool last)
{
	cJSON *fields = cJSON_CreateObject();
	cJSON *farewells = cJSON_AddArrayToObject(fields, "farewells");

	if (word)
		cJSON_AddItemToArray(farewells, cJSON_CreateString(word));
	if (last)
		LIST_EACH (&holder.app->farewells, const char, text)
			cJSON_AddItemToArray(farewells, cJSON_CreateString(text));
	cJSON_AddNumberToObject(fields, "status", status);
	cJSON_AddBoolToObject(fields, "last", last);
	wire_send_json(&visitor->wire, WIRE_EXIT, fields);
	visitor->dismissed = true;
}

void visitor_dismiss(struct visitor *visitor, int status, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *word = format ? xvformat(format, args) : NULL;
	va_end(args);
	send_exit(visitor, status, word, false);
	free(word);
}

size_t holder_count(const struct role_def *role)
{
	size_t count = 0;

	LIST_EACH (&holder.visitors, const struct visitor, visitor)
		count += visitor->role == role && !visitor->dismissed &&
			 (visitor->task || !visitor->wire.ended);
	return count;
}

void holder_keep(bool read_only)
{
	holder.keeper_mute = holder.kept ? holder.keeper_mute && read_only : read_only;
	holder.kept = true;
}

static int64_t linger(void)
{
	const struct app *app = holder.app;

	if (options_given(&app->flags, "linger"))
		return options_ms(&app->flags, "linger");
	return app->site->linger >= 0 ? app->site->linger : USUAL_LINGER;
}

int64_t holder_desert(void)
{
	holder.deserted = loop_now(holder.app->loop);
	return holder.kept ? FOREVER : linger();
}

static void begin_keep(struct visitor *visitor)
{
	const char *name = json_string(visitor->request, "name");

	if (name)
		xreplace(&holder.name, name);
	holder_keep(member_bool(visitor->request, "read_only"));
	if (!seat_taken() && !holder.deserted)
		away_begin();
	visitor_dismiss(visitor, STATUS_OK, NULL);
}

static void begin_stop(struct visitor *visitor UNUSED)
{
	holder.ending = true;
}

static const struct role_def keep_role = { .wish = "keep", .begin = begin_keep };
static const struct role_def stop_role = { .wish = "stop", .begin = begin_stop };

/* The client chose this session by a greeting that must still hold. */
static bool comes_too_late(const cJSON *request)
{
	int64_t loaded = member_number(request, "loaded");

	return holder.ending || holder.reloading || (loaded && loaded != holder.loaded);
}

static void turn_away(struct visitor *visitor)
{
	wire_send(&visitor->wire, WIRE_AGAIN, NULL, 0);
	visitor->dismissed = true;
}

static void take_request(struct visitor *visitor, const cJSON *request)
{
	static const struct role_def *const roles[] = { &seat_role, &guest_role, &feed_role,
							&keep_role, &stop_role };

	cJSON_Delete(visitor->request);
	surroundings_release(visitor->surroundings);
	visitor->request = cJSON_Duplicate(request, true);
	visitor->surroundings = wish_surroundings(request, peer_pid(visitor->wire.fd));
	for (size_t i = 0; i < COUNT(roles); i++)
		if (!strcmp(roles[i]->wish, member_text(request, "wish")))
			visitor->role = roles[i];
	struct surroundings *earlier = surroundings_enter(visitor->surroundings);
	struct app speaker = { .flags.table = global_flags };

	wish_flags(request, &speaker.flags);
	app_set_language(&speaker);
	options_free(&speaker.flags);
	if (!visitor->role)
		visitor->wire.ended = true;
	else if (visitor->role != &stop_role && comes_too_late(request))
		turn_away(visitor);
	else
		visitor->role->begin(visitor);
	surroundings_enter(earlier);
}

static void heard(void *context, const struct wire_message *message)
{
	struct visitor *visitor = context;

	if (visitor->dismissed)
		return;
	if (message->type == WIRE_SIZE) {
		visitor->width = (int)member_number(message->fields, "width");
		visitor->height = (int)member_number(message->fields, "height");
	} else if (message->type == WIRE_REQUEST && !visitor->role) {
		take_request(visitor, message->fields);
	} else if (visitor->role && visitor->role->heard) {
		visitor->role->heard(visitor, message);
	}
}

static void drained(void *context)
{
	struct visitor *visitor = context;

	if (visitor->role && visitor->role->drained)
		visitor->role->drained(visitor);
}

static struct visitor *admit(int fd)
{
	struct visitor *visitor = xcalloc(1, sizeof *visitor);

	visitor->wire = (struct wire){ .heard = heard, .drained = drained, .context = visitor };
	wire_open(&visitor->wire, holder.app->loop, fd);
	list_add(&holder.visitors, visitor);
	return visitor;
}

/* Every version must keep the meaning of version, name, pid, since, attached, file and key. */
static cJSON *greeting(void)
{
	cJSON *fields = cJSON_CreateObject();
	bool lingering = holder.deserted && !holder.kept && !seat_taken();

	cJSON_AddStringToObject(fields, "version", FIELDCON_VERSION);
	cJSON_AddNumberToObject(fields, "wire", WIRE_VERSION);
	cJSON_AddStringToObject(fields, "name", holder.name);
	cJSON_AddNumberToObject(fields, "pid", getpid());
	cJSON_AddNumberToObject(fields, "since", (double)holder.since);
	cJSON_AddBoolToObject(fields, "attached", seat_occupant() != NULL);
	cJSON_AddStringToObject(fields, "key", holder.key);
	cJSON_AddNumberToObject(fields, "loaded", (double)holder.loaded);
	cJSON_AddBoolToObject(fields, "kept", holder.kept);
	cJSON_AddNumberToObject(fields, "others",
				(double)(holder_count(&guest_role) + holder_count(&feed_role)));
	if (lingering)
		cJSON_AddNumberToObject(fields, "until",
					(double)(clock_wall() + holder.deserted + linger() -
						 loop_now(holder.app->loop)));
	likeness_describe(holder.app, fields);
	return fields;
}

static void knocked(void *context UNUSED, short revents UNUSED)
{
	int fd = entrance_accept(life.entrance);

	if (fd >= 0)
		wire_greet(&admit(fd)->wire, greeting());
}

static void visitor_free(void *item)
{
	struct visitor *visitor = item;

	wire_close(&visitor->wire);
	cJSON_Delete(visitor->request);
	surroundings_release(visitor->surroundings);
	free(visitor);
}

static void cancel(struct visitor *visitor)
{
	if (visitor->role && visitor->role->cancel)
		visitor->role->cancel(visitor);
}

static void sweep(void)
{
	for (size_t at = holder.visitors.count; at--;) {
		struct visitor *visitor = holder.visitors.items[at];

		if (!visitor->wire.ended)
			continue;
		cancel(visitor);
		if (!visitor->task) {
			list_remove(&holder.visitors, visitor);
			visitor_free(visitor);
		}
	}
}

static void set_keeper(bool wanted)
{
	const struct client *last = console_client();

	if (wanted && !life.keeper)
		life.keeper = client_join(holder.app->site, holder.home->user, (struct asker){ 0 });
	if (wanted) {
		life.keeper->read_only = holder.keeper_mute;
		life.keeper->locked = last && last->locked;
	} else if (life.keeper) {
		client_leave(life.keeper);
		life.keeper = NULL;
	}
}

/* A console that comes back is asked for the passwords that nobody was there to type. */
static void attend(struct site *site)
{
	if (!life.started)
		site_start(site);
	else if (life.quiet.begun || (seat_occupant() && !life.seated))
		quiet_end(&life.quiet, site);
	life.started = true;
}

static void wait_alone(struct site *site)
{
	holder.ending = holder.deserted ? loop_now(site->loop) - holder.deserted >= linger()
					: !holder.visitors.count;
	if (holder.deserted && !holder.ending)
		quiet_begin(&life.quiet, site);
}

/* A shell command starts the links that it needs by itself, and they are released after it. */
static void settle(void)
{
	struct site *site = holder.app->site;

	set_keeper(holder.kept && !seat_occupant());
	if (holder.kept || seat_occupant())
		attend(site);
	else if (holder_count(&guest_role))
		site->quiet = false;
	else if (!seat_taken())
		wait_alone(site);
	life.seated = seat_occupant();
}

static bool open_site(struct error *err)
{
	free(holder.key);
	holder.key = likeness_key(holder.app);
	holder.loaded = holder.app->site->loaded;
	holder.file_changed = false;
	life.open = app_start(holder.app, err);
	if (life.open) {
		console_open(holder.app, seat_may_quit);
		reload_watch();
	}
	return life.open;
}

static bool any_task(void)
{
	LIST_EACH (&holder.visitors, const struct visitor, visitor)
		if (visitor->task)
			return true;
	return false;
}

static void close_site(void)
{
	site_end_motion(holder.app->site, NULL);
	LIST_EACH (&holder.visitors, struct visitor, visitor)
		if (visitor != seat_occupant())
			cancel(visitor);
	if (life.open) {
		console_leave();
		set_keeper(false);
		reload_unwatch();
		while (any_task())
			loop_once(holder.app->loop, 50);
		console_close();
	}
	life.open = life.started = false;
	quiet_free(&life.quiet);
	app_stop(holder.app);
}

static bool reload(struct error *err)
{
	struct app *app = holder.app;

	seat_stand_up();
	close_site();
	site_free(app->site);
	app->site = site_new(app->loop);
	surroundings_make_usual(holder.home);
	if (!app_load(app, err) || !open_site(err))
		return false;
	holder.reloading = false;
	seat_sit_again();
	return true;
}

static void signalled(struct app *app UNUSED, int number)
{
	holder.ending |= signal_asks_to_quit(number);
}

/* A pipe that the shell left open would otherwise never reach its end. */
static void close_inherited(void)
{
	DIR *folder = opendir("/proc/self/fd");

	for (const struct dirent *entry; folder && (entry = readdir(folder));) {
		int fd = (int)strtol(entry->d_name, NULL, 10);

		if (fd > STDERR_FILENO && !(fcntl(fd, F_GETFD) & FD_CLOEXEC))
			close(fd);
	}
	if (folder)
		closedir(folder);
}

static void leave_streams(const struct entrance *entrance)
{
	int null = open("/dev/null", O_RDWR | O_CLOEXEC);
	int log = entrance_open_log(entrance);

	dup2(null, STDIN_FILENO);
	dup2(null, STDOUT_FILENO);
	dup2(log < 0 ? null : log, STDERR_FILENO);
	close(null);
	if (log >= 0)
		close(log);
	close_inherited();
}

/* A client that waits for the end learns of it as the process closes its wire, so that stays open.
 */
static void part(int status)
{
	LIST_EACH (&holder.visitors, struct visitor, visitor) {
		bool stopped = visitor == seat_occupant() &&
			       (holder_count(&stop_role) || holder.app->interrupted);
		char *word =
			stopped ? xformat(_("The session %s was stopped."), holder.name) : NULL;

		if (!visitor->dismissed && !visitor->role && life.served)
			turn_away(visitor);
		else if (!visitor->dismissed)
			send_exit(visitor, status, word, true);
		free(word);
	}
	LIST_EACH (&holder.visitors, struct visitor, visitor) {
		wire_flush(&visitor->wire, SECOND);
		fcntl(visitor->wire.fd, F_DUPFD_CLOEXEC, 0);
	}
	list_free(&holder.visitors, visitor_free);
	list_free(&holder.app->farewells, free);
}

int holder_run(struct app *app, const char *name, struct entrance *entrance, int first)
{
	struct error err = { 0 };

	holder = (struct holder){ .app = app,
				  .name = xstrdup(name),
				  .since = clock_wall(),
				  .home = wish_own_surroundings() };
	life.entrance = entrance;
	setsid();
	app_catch_signals(app);
	app_serve_any_language();
	app->signalled = signalled;
	app->console = true;
	admit(first);
	/* Starting may wait for a file, and nobody could end that once the first client has gone.
	 */
	prctl(PR_SET_PDEATHSIG, SIGTERM);
	bool good = open_site(&err);

	prctl(PR_SET_PDEATHSIG, 0);
	leave_streams(entrance);
	life.served = good;
	loop_watch(app->loop, entrance->fd, POLLIN, knocked, NULL);
	while (good && !holder.ending) {
		loop_once(app->loop, FOREVER);
		seat_settle();
		sweep();
		good = !holder.reloading || holder.ending || reload(&err);
		if (good && !holder.ending)
			settle();
	}
	holder.ending = true;
	loop_unwatch(app->loop, entrance->fd);
	entrance_close(entrance, true);
	close_site();
	if (!good)
		app_farewell(app, "fieldcon: %s", err.text);
	part(good ? app->status : STATUS_USAGE);
	surroundings_make_usual(NULL);
	surroundings_release(holder.home);
	free(holder.name);
	free(holder.key);
	return STATUS_OK;
}
