#include "backend/core/client.h"

#include <pwd.h>
#include <stdlib.h>
#include <unistd.h>

#include "backend/core/site.h"
#include "backend/loop/task.h"
#include "backend/util/surroundings.h"

struct client *client_join(struct site *site, const char *user, struct asker asker)
{
	struct client *client = xcalloc(1, sizeof *client);

	*client = (struct client){ .site = site, .user = xstrdup(user), .asker = asker };
	list_add(&site->guard.clients, client);
	return client_hold(client);
}

void client_leave(struct client *client)
{
	struct site *site = client->site;

	client->gone = true;
	client->yes = false;
	client->armed_until = 0;
	client->asker = (struct asker){ 0 };
	list_remove(&site->guard.clients, client);
	if (!site->guard.clients.count)
		list_free(&site->guard.clients, NULL);
	LIST_EACH (&site->requests, struct request, request)
		if (request->client == client && request->risk != RISK_STOP &&
		    !(request->sees_through && request->written))
			request_cancel(request);
	LIST_EACH (&client->askers, struct task, task)
		task_wake(task);
	client_release(client);
}

struct client *client_hold(struct client *client)
{
	if (client)
		client->holders++;
	return client;
}

void client_release(struct client *client)
{
	if (!client || --client->holders)
		return;
	list_free(&client->askers, NULL);
	free(client->user);
	free(client);
}

int64_t client_armed(const struct client *client)
{
	return MAX(client->armed_until - loop_now(client->site->loop), 0);
}

static void begin_asking(struct client *client)
{
	list_add(&client_hold(client)->askers, task_current());
}

/* Returns whether the client is still there to stand by its answer. */
static bool end_asking(struct client *client)
{
	bool present = !client->gone;

	list_remove(&client->askers, task_current());
	client_release(client);
	return present;
}

bool client_confirm(struct client *client, const struct question *question)
{
	if (!client || !client->asker.confirm)
		return false;
	begin_asking(client);
	bool yes = client->asker.confirm(client->asker.context, question);

	return end_asking(client) && yes;
}

char *client_secret(struct client *client, const char *prompt, bool twice)
{
	if (!client || !client->asker.secret)
		return NULL;
	begin_asking(client);
	char *secret = client->asker.secret(client->asker.context, prompt, twice);

	if (!end_asking(client))
		xreplace(&secret, NULL);
	return secret;
}

bool client_can_choose(const struct client *client)
{
	return client && client->asker.choose && !client->yes && !client->gone;
}

int client_choose(struct client *client, const char *question, const struct list *choices)
{
	if (!client_can_choose(client))
		return -1;
	begin_asking(client);
	int answer = client->asker.choose(client->asker.context, question, choices);

	return end_asking(client) ? answer : -1;
}

/* The environment comes first, since the user database may be across a network. */
char *client_local_user(void)
{
	static const char *const variables[] = { "SUDO_USER", "LOGNAME", "USER" };

	if (surroundings_now())
		return xstrdup(surroundings_now()->user);
	for (size_t i = 0; i < COUNT(variables); i++) {
		const char *name = getenv(variables[i]);

		if (name && *name)
			return xstrdup(name);
	}
	const struct passwd *account = getpwuid(getuid());

	return account ? xstrdup(account->pw_name) : xformat("%u", (unsigned)getuid());
}
