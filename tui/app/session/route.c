#include "tui/app/session/route.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "backend/link/serial.h"
#include "backend/util/limits.h"
#include "tui/app/run.h"
#include "tui/app/session/holder.h"
#include "tui/app/session/likeness.h"
#include "tui/app/session/thin.h"
#include "tui/app/session/view.h"
#include "tui/app/session/wire.h"
#include "tui/app/session/wish.h"
#include "tui/console/tty.h"

#define AGAIN_AFTER 50

/* In place of a status, beside those of thin.h. */
enum {
	ALONE = -10, /* no session serves it */
	HOLDER,	     /* this is the new process, and its session has ended */
};

struct route {
	struct app *app;
	struct call *call;
	struct roster roster;
	struct error err;
};

static bool stands_alone(const struct app *app)
{
	return options_bool(&app->flags, "no-session") || options_given(&app->flags, "replay") ||
	       options_given(&app->flags, "at");
}

static bool names_a_site(const struct app *app)
{
	return options_given(&app->flags, "site") || app->connects.count;
}

/* For the commands that need no site unless they are given one. */
static bool load_once(struct app *app, struct error *err)
{
	return app->site->file || app->site->links.count || app_load(app, err);
}

static struct contact *find_opened(const struct app *app, const struct roster *roster)
{
	LIST_EACH (&roster->contacts, struct contact, contact)
		if (likeness_opens(app, contact->greeting))
			return contact;
	return NULL;
}

struct contact *session_choose(struct app *app, const struct roster *roster, const char *name,
			       struct error *err)
{
	if (name || !names_a_site(app))
		return roster_find(roster, name, err);
	if (!load_once(app, err))
		return NULL;
	struct contact *found = find_opened(app, roster);

	LIST_EACH (&roster->contacts, struct contact, contact)
		if (!found && app->site->file &&
		    !strcmp(app->site->file, member_text(contact->greeting, "file")))
			found = contact;
	if (!found)
		error_set(err, ERR_USAGE,
			  _("no session holds that site; `session list` shows those that run"));
	return found;
}

static int refuse(struct route *route)
{
	app_farewell(route->app, "fieldcon: %s", route->err.text);
	return STATUS_USAGE;
}

static bool understood(const struct contact *contact, struct error *err)
{
	return contact_understands(contact) ||
	       fail(err, ERR_USAGE,
		    _("the session %s runs fieldcon %s, which this one, %s, cannot join; `session stop` ends it"),
		    contact_name(contact), member_text(contact->greeting, "version"),
		    FIELDCON_VERSION);
}

/* No other session should wait on a connection that will never speak. */
static int talk(struct route *route, struct thin_peer peer, cJSON *request)
{
	char *name = xstrdup(peer.name);

	peer.name = name;
	roster_close(&route->roster);
	int status = thin_run(route->app, &peer, request);
	struct contact *contact =
		status == THIN_VIEW && roster_open(&route->roster, false, &route->err)
			? roster_find(&route->roster, name, &route->err)
			: NULL;

	free(name);
	if (status != THIN_VIEW)
		return status;
	return contact ? view_run(route->app, contact) : refuse(route);
}

static int join(struct route *route, struct contact *contact, cJSON *request)
{
	cJSON_AddNumberToObject(request, "loaded",
				(double)member_number(contact->greeting, "loaded"));
	return talk(route, (struct thin_peer){ contact_take(contact), contact_name(contact), 0 },
		    request);
}

/* ALONE, with the error, if none can be made. It takes the request. */
static int begin_session(struct route *route, const char *name, cJSON *request)
{
	int ends[2] = { -1, -1 };
	struct entrance entrance = { 0 };

	if (!entrance_open(&entrance, &route->roster, &route->err)) {
		cJSON_Delete(request);
		return ALONE;
	}
	pid_t child = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) ? -1 : fork();

	if (child < 0)
		error_set(&route->err, ERR_FILE, _("cannot start its process: %s"),
			  strerror(errno));
	if (child)
		entrance_close(&entrance, child < 0);
	close(ends[child ? 1 : 0]);
	if (child > 0)
		return talk(route, (struct thin_peer){ ends[0], name, child }, request);
	cJSON_Delete(request);
	if (child < 0) {
		close(ends[0]);
		return ALONE;
	}
	/* The lock is shared with the client, which gives it up. */
	route->roster.locked = false;
	roster_close(&route->roster);
	holder_run(route->app, name, &entrance, ends[1]);
	return HOLDER;
}

/* Whatever runs beside a session should say who has a port that it finds in use. */
static void note_held_ports(const struct roster *roster)
{
	LIST_EACH (&roster->contacts, const struct contact, contact) {
		const cJSON *parts = json_get(contact->greeting, "parts");
		const cJSON *part;

		cJSON_ArrayForEach (part, parts)
			if (*member_text(part, "port"))
				serial_note_holder(member_text(part, "port"),
						   contact_name(contact));
	}
}

static int begin_named(struct route *route, const char *given, cJSON *request)
{
	char *usual = likeness_name(route->app->site);
	char *name = roster_free_name(&route->roster, given ? given : usual);

	note_held_ports(&route->roster);
	int status = begin_session(route, name, request);

	free(usual);
	free(name);
	return status;
}

/* One that does not answer may hold this very site, so no second one is begun beside it. */
static bool open_to_begin(struct route *route)
{
	return roster_open(&route->roster, true, &route->err) &&
	       (!route->roster.silent || find_opened(route->app, &route->roster) ||
		fail(&route->err, ERR_LINK,
		     _("a session that may hold this site does not answer")));
}

static int open_console(struct route *route)
{
	struct app *app = route->app;
	bool good = open_to_begin(route);
	struct contact *contact = good ? find_opened(app, &route->roster) : NULL;
	int status = ALONE;

	if (contact && understood(contact, &route->err)) {
		cJSON *request = wish_pack("console", app, route->call);

		cJSON_AddBoolToObject(request, "outdated",
				      likeness_outdates(app->site, contact->greeting));
		status = join(route, contact, request);
	} else if (good && !contact) {
		status = begin_named(route, NULL, wish_pack("console", app, route->call));
	}
	if (status == ALONE)
		app_farewell(app, _("This console runs alone, and ends with its terminal: %s"),
			     route->err.text);
	return status;
}

static int run_command(struct route *route)
{
	if (!roster_open(&route->roster, false, NULL) || !route->roster.contacts.count)
		return ALONE;
	likeness_gather(route->call);
	LIST_EACH (&route->roster.contacts, struct contact, contact) {
		cJSON *request = wish_pack("command", route->app, NULL);

		if (contact_understands(contact) &&
		    likeness_serves(route->call, contact->greeting, request)) {
			wish_pack_call(request, route->call);
			return join(route, contact, request);
		}
		cJSON_Delete(request);
	}
	return ALONE;
}

static int attach(struct route *route)
{
	struct app *app = route->app;
	struct error *err = &route->err;
	struct contact *contact =
		roster_open(&route->roster, false, err)
			? session_choose(app, &route->roster, route->call->argv[0], err)
			: NULL;

	if (!contact || !understood(contact, err) || !tty_present(err))
		return refuse(route);
	if (options_bool(&route->call->flags, "view"))
		return view_run(app, contact);
	if (options_bool(&app->flags, "passive") && !member_bool(contact->greeting, "passive")) {
		error_set(err, ERR_USAGE,
			  _("the session %s is not passive; attach with --view or --read-only"),
			  contact_name(contact));
		return refuse(route);
	}
	return join(route, contact, wish_pack("console", app, NULL));
}

static bool may_start(struct route *route, const char *name)
{
	struct app *app = route->app;
	struct error *err = &route->err;

	if (!names_a_site(app) || stands_alone(app))
		return fail(err, ERR_USAGE,
			    _("a session needs a live site; give -s SITE or -c URL"));
	if (name && (!*name || *name == '-' || text_has_control(name) || strlen(name) > LIMIT_NAME))
		return fail(err, ERR_USAGE,
			    _("a session's name has 1 to %d bytes, and no leading -"), LIMIT_NAME);
	if (!load_once(app, err) || !open_to_begin(route))
		return false;
	const struct contact *held = find_opened(app, &route->roster);

	LIST_EACH (&route->roster.contacts, const struct contact, contact)
		if (name && contact != held && !strcmp(name, contact_name(contact)))
			return fail(err, ERR_USAGE, _("the name \"%s\" is already in use"), name);
	if (held && !understood(held, err))
		return false;
	return !held || !likeness_is_old(app, held->greeting) ||
	       fail(err, ERR_USAGE,
		    _("the session %s holds the site as it was before a change; stop it, or attach and :reload"),
		    contact_name(held));
}

/* What is left to do alone is to print its row. */
static int start(struct route *route)
{
	const char *name = route->call->argv[1];

	if (!may_start(route, name))
		return refuse(route);
	struct contact *held = find_opened(route->app, &route->roster);
	cJSON *request = wish_pack("keep", route->app, NULL);

	cJSON_AddBoolToObject(request, "read_only", options_bool(&route->app->flags, "read-only"));
	if (name)
		cJSON_AddStringToObject(request, "name", name);
	int status = held ? join(route, held, request) : begin_named(route, name, request);

	if (status == ALONE) {
		error_prefix(&route->err, "%s", _("no session can be made"));
		return refuse(route);
	}
	return status == STATUS_OK ? ALONE : status;
}

static int choose(struct route *route)
{
	const struct command *command = route->call ? route->call->command : NULL;

	if (command == &attach_command)
		return attach(route);
	if (command == &session_command && !strcmp(route->call->argv[0], "start"))
		return start(route);
	if ((command && command->traits & COMMAND_ALONE) || route->app->site->replaying)
		return ALONE;
	if (stands_alone(route->app)) {
		if (!route->app->site->simulated)
			roster_open(&route->roster, false, NULL);
		return ALONE;
	}
	if (route->app->console)
		return tty_present(NULL) ? open_console(route) : ALONE;
	return fcntl(STDOUT_FILENO, F_GETFD) || fcntl(STDERR_FILENO, F_GETFD) ? ALONE
									      : run_command(route);
}

bool session_route(struct app *app, struct call *call, int *status)
{
	struct route route = { .app = app, .call = call, .roster.folder = -1 };
	int result;

	while ((result = choose(&route)) == THIN_AGAIN && !app->interrupted) {
		roster_close(&route.roster);
		loop_once(app->loop, AGAIN_AFTER);
	}
	result = result == THIN_AGAIN ? STATUS_BLOCKED : result;
	note_held_ports(&route.roster);
	roster_close(&route.roster);
	if (result != ALONE)
		*status = result == HOLDER ? STATUS_OK : result;
	return result != ALONE;
}
