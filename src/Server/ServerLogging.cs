using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;

namespace OnlineSme.Server;

/// <summary>The server's log: one line an entry, on standard error.</summary>
internal static class ServerLogging
{
    private const string TimeFormat = "yyyy'-'MM'-'dd'T'HH':'mm':'ss'Z'";

    public static ILoggerFactory Create(ServerOptions options) => LoggerFactory.Create(logging =>
    {
        // The frameworks report every call as information. A failure to start reaches the caller as an exception.
        logging.SetMinimumLevel(options.LogLevel > LogLevel.Warning ? options.LogLevel : LogLevel.Warning)
            .AddFilter("OnlineSme", options.LogLevel)
            .AddFilter("Microsoft.Extensions.Hosting", LogLevel.None)
            .AddFilter("Microsoft.Extensions.Diagnostics.HealthChecks", LogLevel.None);
        if (options.LogProvider is not null)
        {
            logging.AddProvider(options.LogProvider);
            return;
        }

        logging.AddConsole(console =>
        {
            console.LogToStandardErrorThreshold = LogLevel.Trace;

            // A terminal or pipe that nobody reads must not hold up the shots.
            console.QueueFullMode = ConsoleLoggerQueueFullMode.DropWrite;
        });
        if (options.JsonLogs)
        {
            logging.AddJsonConsole(format => (format.TimestampFormat, format.UseUtcTimestamp) = (TimeFormat, true));
        }
        else
        {
            logging.AddSimpleConsole(format =>
            {
                (format.TimestampFormat, format.UseUtcTimestamp, format.SingleLine) = (TimeFormat + " ", true, true);
                format.ColorBehavior = Console.IsErrorRedirected ? LoggerColorBehavior.Disabled : LoggerColorBehavior.Default;
            });
        }
    });
}
