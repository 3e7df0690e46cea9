using Spectre.Console;
using Spectre.Console.Rendering;

namespace OnlineSme.Cli.Views;

/// <summary>Redraws part of the screen while some work runs, and leaves the last frame standing.</summary>
internal static class LiveView
{
    public static readonly TimeSpan Frame = TimeSpan.FromMilliseconds(125);

    public static async Task ShowAsync(Terminal terminal, Func<IRenderable> draw, Task work)
    {
        await terminal.OutScreen().Live(draw()).Cropping(VerticalOverflowCropping.Bottom).StartAsync(async screen =>
        {
            do
            {
                await work.WaitAsync(Frame).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                screen.UpdateTarget(draw());

                // At the end of a full line, the echo of Ctrl-C would wrap, and the next frame would land a line too low.
                terminal.Out.Write('\r');
            }
            while (!work.IsCompleted);

            screen.UpdateTarget(draw());
        });
        await work;
    }
}
