#include "tui/app/session/roster.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "backend/loop/disk.h"
#include "backend/loop/errand.h"
#include "backend/util/file.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"
#include "tui/app/session/wire.h"

#define GREETING_WAIT (5 * SECOND)
#define LOCK_WAIT (3 * GREETING_WAIT)
#define LOOK_EVERY 5

/* By way of the folder's descriptor, since its path may be longer than a socket's can be. */
static struct sockaddr_un address_of(int folder, const char *name)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/%s", folder, name);
	return address;
}

static struct ucred peer_of(int fd)
{
	struct ucred peer = { .uid = (uid_t)-1 };
	socklen_t size = sizeof peer;

	getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size);
	return peer;
}

int peer_pid(int fd)
{
	return peer_of(fd).pid;
}

static int new_socket(void)
{
	return socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
}

static bool open_folder(struct roster *roster, const char *path, bool make, struct error *err)
{
	struct stat about;

	if (make && !disk_make_parents(path, err))
		return false;
	roster->folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (roster->folder < 0 && !make && (errno == ENOENT || errno == ENOTDIR))
		return true;
	if (roster->folder < 0 || fstat(roster->folder, &about))
		return fail(err, ERR_FILE, _("cannot read %s: %s"), path, strerror(errno));
	if (about.st_uid != geteuid())
		return fail(err, ERR_FILE, _("%s belongs to another user"), path);
	return !(about.st_mode & 077) || !fchmod(roster->folder, 0700) ||
	       fail(err, ERR_FILE, _("cannot write %s: %s"), path, strerror(errno));
}

static bool lock(struct roster *roster, const char *path, struct error *err)
{
	int64_t deadline = clock_monotonic() + LOCK_WAIT;

	while (flock(roster->folder, LOCK_EX | LOCK_NB)) {
		if (errno != EWOULDBLOCK || clock_monotonic() > deadline || errand_unwanted())
			return fail(err, ERR_FILE, _("cannot lock %s: %s"), path, strerror(errno));
		poll(NULL, 0, LOOK_EVERY);
	}
	roster->locked = true;
	return true;
}

static void knock(struct roster *roster, const char *name)
{
	struct sockaddr_un address = address_of(roster->folder, name);
	struct contact contact = { .fd = new_socket() };
	bool connected = !connect(contact.fd, (struct sockaddr *)&address, sizeof address);

	if (!connected && errno == ECONNREFUSED)
		unlinkat(roster->folder, name, 0);
	else if (!connected && errno == EAGAIN)
		roster->silent++;
	if (connected && peer_of(contact.fd).uid == geteuid())
		list_add(&roster->contacts, xmemdup(&contact, sizeof contact));
	else
		close(contact.fd);
}

/* Nothing follows a greeting until the client has spoken. False if it is still awaited. */
static bool read_greeting(struct contact *contact, int64_t deadline)
{
	struct buffer line = { 0 };
	bool ended = false;
	char bytes[8192];

	while (!ended && !strchr(buffer_text(&line), '\n') && line.length < LIMIT_FILE) {
		ssize_t length = recv(contact->fd, bytes, sizeof bytes, 0);

		ended = !length || (length < 0 && errno != EAGAIN && errno != EINTR);
		if (length > 0)
			buffer_add(&line, bytes, length);
		else if (clock_monotonic() > deadline || errand_unwanted())
			break;
		else
			poll(&(struct pollfd){ contact->fd, POLLIN, 0 }, 1, 100);
	}
	contact->greeting = cJSON_Parse(buffer_text(&line));
	buffer_free(&line);
	return ended || contact->greeting;
}

static void contact_free(void *item)
{
	struct contact *contact = item;

	if (contact->fd >= 0)
		close(contact->fd);
	cJSON_Delete(contact->greeting);
	free(contact);
}

static int oldest_first(const void *a, const void *b)
{
	int64_t first = member_number((*(struct contact *const *)a)->greeting, "since");
	int64_t second = member_number((*(struct contact *const *)b)->greeting, "since");

	return (first > second) - (first < second);
}

static void greet_all(struct roster *roster, const char *path)
{
	DIR *folder = opendir(path);
	int64_t deadline = clock_monotonic() + GREETING_WAIT;
	size_t kept = 0;

	for (const struct dirent *entry; folder && (entry = readdir(folder));)
		if (text_ends(entry->d_name, ".sock"))
			knock(roster, entry->d_name);
	if (folder)
		closedir(folder);
	LIST_EACH (&roster->contacts, struct contact, contact) {
		roster->silent += !read_greeting(contact, deadline);
		if (*contact_name(contact))
			roster->contacts.items[kept++] = contact;
		else
			contact_free(contact);
	}
	roster->contacts.count = kept;
	list_sort(&roster->contacts, oldest_first);
}

bool roster_open(struct roster *roster, bool beginning, struct error *err)
{
	char *path = file_state_path("sessions/");

	*roster = (struct roster){ .folder = -1 };
	bool good = open_folder(roster, path, beginning, err) &&
		    (!beginning || lock(roster, path, err));

	if (good && roster->folder >= 0)
		greet_all(roster, path);
	free(path);
	return good;
}

void roster_unlock(struct roster *roster)
{
	if (roster->locked)
		flock(roster->folder, LOCK_UN);
	roster->locked = false;
}

void roster_close(struct roster *roster)
{
	roster_unlock(roster);
	list_free(&roster->contacts, contact_free);
	if (roster->folder >= 0)
		close(roster->folder);
	roster->folder = -1;
}

const char *contact_name(const struct contact *contact)
{
	return member_text(contact->greeting, "name");
}

bool contact_understands(const struct contact *contact)
{
	return !strcmp(member_text(contact->greeting, "version"), FIELDCON_VERSION) &&
	       member_number(contact->greeting, "wire") == WIRE_VERSION;
}

int contact_take(struct contact *contact)
{
	int fd = contact->fd;

	contact->fd = -1;
	return fd;
}

static struct contact *find_by(const struct roster *roster, const char *key, const char *name)
{
	LIST_EACH (&roster->contacts, struct contact, contact)
		if (*name && !strcmp(member_text(contact->greeting, key), name))
			return contact;
	return NULL;
}

struct contact *roster_find(const struct roster *roster, const char *name, struct error *err)
{
	struct contact *found = name ? find_by(roster, "name", name) : NULL;
	struct buffer names = { 0 };

	if (name && !found)
		found = find_by(roster, "stem", name);
	if (!name && roster->contacts.count == 1)
		found = roster->contacts.items[0];
	LIST_EACH (&roster->contacts, struct contact, contact)
		buffer_join(&names, ", ", contact_name(contact));
	if (!names.length)
		error_set(err, ERR_USAGE, _("no session is running"));
	else if (!found && name)
		error_set(err, ERR_USAGE, _("no session is called \"%s\"; there are: %s"), name,
			  names.data);
	else if (!found)
		error_set(err, ERR_USAGE, _("several sessions are running; name one of: %s"),
			  names.data);
	buffer_free(&names);
	return found;
}

char *roster_free_name(const struct roster *roster, const char *name)
{
	char *tried = xstrdup(name);

	for (int number = 2; find_by(roster, "name", tried); number++) {
		free(tried);
		tried = xformat("%s-%d", name, number);
	}
	return tried;
}

/* It gets its name only once it listens, or someone could take it for a stale one. */
bool entrance_open(struct entrance *entrance, const struct roster *roster, struct error *err)
{
	static const char draft[] = "new";
	struct sockaddr_un address = address_of(roster->folder, draft);

	snprintf(entrance->name, sizeof entrance->name, "%llx-%d.sock",
		 (unsigned long long)clock_wall(), (int)getpid());
	unlinkat(roster->folder, draft, 0);
	entrance->folder = openat(roster->folder, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	entrance->fd = new_socket();
	if (!bind(entrance->fd, (struct sockaddr *)&address, sizeof address) &&
	    !fchmodat(entrance->folder, draft, 0600, 0) && !listen(entrance->fd, SOMAXCONN) &&
	    !renameat(entrance->folder, draft, entrance->folder, entrance->name))
		return true;
	error_set(err, ERR_FILE, _("cannot make its socket: %s"), strerror(errno));
	entrance_close(entrance, false);
	return false;
}

int entrance_accept(const struct entrance *entrance)
{
	int fd = accept4(entrance->fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);

	if (fd < 0 || peer_of(fd).uid == geteuid())
		return fd;
	close(fd);
	return -1;
}

void entrance_close(struct entrance *entrance, bool for_good)
{
	if (for_good)
		unlinkat(entrance->folder, entrance->name, 0);
	close(entrance->fd);
	close(entrance->folder);
	entrance->fd = entrance->folder = -1;
}

int entrance_open_log(const struct entrance *entrance)
{
	return openat(entrance->folder, "errors.log", O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC,
		      0600);
}
