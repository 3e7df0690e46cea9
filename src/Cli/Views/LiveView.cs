using Spectre.Console;
using Spectre.Console.Rendering;

namespace OnlineSme.Cli.Views;

/// <summary>Redraws part of the screen while some work runs, and leaves the last frame standing.</summary>
internal static class LiveView
{
    public static readonly TimeSpan Frame = TimeSpan.FromMilliseconds(125);

    /// <param name="terminal">Where to draw.</param>
    /// <param name="draw">Makes a frame.</param>
    /// <param name="status">Makes the line below it, which goes when the work ends.</param>
    /// <param name="work">What to wait for.</param>
    public static async Task ShowAsync(Terminal terminal, Func<IRenderable> draw, Func<IRenderable> status, Task work)
    {
        var screen = terminal.OutScreen();
        await screen.Live(Text.Empty).AutoClear(true).Cropping(VerticalOverflowCropping.Bottom).StartAsync(async live =>
        {
            while (!work.IsCompleted)
            {
                live.UpdateTarget(new Rows(draw(), status()));

                // At the end of a full line, the echo of Ctrl-C would wrap, and the next frame would land a line too low.
                terminal.Out.Write('\r');
                await work.WaitAsync(Frame).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        });
        screen.Write(draw());
        await work;
    }
}
