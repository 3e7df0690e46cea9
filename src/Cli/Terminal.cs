using System.Text;
using Microsoft.Win32.SafeHandles;
using OnlineSme.Cli.Views;
using Spectre.Console;

namespace OnlineSme.Cli;

/// <summary>Where a command prints: results to <see cref="Out"/>, and all else to <see cref="Error"/>.</summary>
internal sealed class Terminal(TextWriter output, TextWriter error, bool outIsScreen = false, bool errorIsScreen = false)
{
    public TextWriter Out => output;

    public TextWriter Error => error;

    /// <summary>Whether results go to a screen that can be redrawn, and not to a pipe or file.</summary>
    public bool OutIsScreen => outIsScreen;

    public bool ErrorIsScreen => errorIsScreen;

    /// <summary>Takes the notes while a progress bar is shown, which would otherwise draw over them.</summary>
    public Action<string>? NoteAboveBar { get; set; }

    public static Terminal OfProcess()
    {
        var capable = Environment.GetEnvironmentVariable("TERM") != "dumb";
        if (OperatingSystem.IsWindows() && !Console.IsOutputRedirected)
        {
            Console.OutputEncoding = Encoding.UTF8;
        }

        return new(
            Console.IsOutputRedirected ? RedirectedOutput() : Console.Out,
            Console.Error,
            capable && !Console.IsOutputRedirected,
            capable && !Console.IsErrorRedirected);
    }

    /// <summary>Whether this is the failure of writing to a pipe whose reader has left, as <c>head</c> does.</summary>
    public static bool IsBrokenPipe(Exception exception) => exception is IOException { HResult: 32 };

    /// <summary>Draws on <see cref="Out"/>. Loading the drawing code takes time, so pipes do without.</summary>
    public IAnsiConsole OutScreen() => Screen(output);

    public IAnsiConsole ErrorScreen() => Screen(error);

    /// <summary>Prints one line of results.</summary>
    public void Print(string line) => output.WriteLine(SafeText.Line(line));

    /// <summary>Tells the user something that is not a result. Safe on any thread.</summary>
    public void Note(string message)
    {
        try
        {
            (NoteAboveBar ?? error.WriteLine)(SafeText.Lines(message));
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            // Standard error is closed or full. There is nowhere to say so, and the work should go on.
        }
    }

    /// <summary>Asks a yes-or-no question. A script, which nobody is there to answer for, means what it says.</summary>
    public async Task<bool> ConfirmAsync(string question, CancellationToken stop)
    {
        if (!errorIsScreen || Console.IsInputRedirected)
        {
            return true;
        }

        error.Write($"{SafeText.Line(question)} [y/N] ");
        var answer = await Task.Run(Console.ReadLine, stop).WaitAsync(stop);
        return answer?.Trim().ToLowerInvariant() is "y" or "yes";
    }

    private static IAnsiConsole Screen(TextWriter writer) => AnsiConsole.Create(new AnsiConsoleSettings
    {
        Out = new AnsiConsoleOutput(writer),
        Ansi = AnsiSupport.Yes,
        Interactive = InteractionSupport.Yes,
    });

    private static TextWriter RedirectedOutput()
    {
        var stream = Console.OpenStandardOutput();
        if (!OperatingSystem.IsWindows())
        {
            // The console's own stream hides a broken pipe, so `sme watch | head` would never end. A FileStream
            // reports it, but must not be used on a file: it would leave the offset shared with the shell behind.
            var direct = new FileStream(new SafeFileHandle(1, ownsHandle: false), FileAccess.Write, bufferSize: 0);
            stream = direct.CanSeek ? stream : direct;
        }

        return TextWriter.Synchronized(new StreamWriter(stream, new UTF8Encoding(false), 1 << 14) { AutoFlush = true });
    }
}
