/* Preloaded. Hands the system calls for GPIO, spidev and i2c-dev to kernel.py, and all others to the real kernel. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { READ = 1, WRITE = 2 };

/* Gives the call's result, or minus its errno. */
long (*answer)(int fd, unsigned long request, unsigned long argument, unsigned long length);
int i2c_fd = -1;

static long result(long value) {
    if (value >= 0) return value;
    errno = -value;
    return -1;
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    unsigned long argument = va_arg(arguments, unsigned long);
    va_end(arguments);
    int kind = request >> 8 & 0xFF;
    if (answer && (kind == 0xB4 || kind == 'k' || kind == 0x07))
        return result(answer(fd, request & 0xFFFFFFFF, argument, 0));
    return syscall(SYS_ioctl, fd, request, argument);
}

ssize_t read(int fd, void *data, size_t length) {
    if (fd == i2c_fd) return result(answer(fd, READ, (unsigned long)data, length));
    return syscall(SYS_read, fd, data, length);
}

ssize_t write(int fd, const void *data, size_t length) {
    if (fd == i2c_fd) return result(answer(fd, WRITE, (unsigned long)data, length));
    return syscall(SYS_write, fd, data, length);
}
