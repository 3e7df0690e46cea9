using System.CommandLine;
using OnlineSme.Cli.Shots;
using OnlineSme.Cli.Views;
using OnlineSme.Models;
using OnlineSme.Records;

namespace OnlineSme.Cli.Arguments;

/// <summary>The files of records that a command reads, and the options that say how.</summary>
internal sealed class RecordArguments
{
    private readonly Option<long?> averages =
        CliOption.Count("--averages", "N", "Each row of the files is the mean of N shots.", max: 1_000_000_000_000);

    private readonly Option<string?> dataset =
        CliOption.Text("--dataset", "NAME", "The array to read from an NPZ or HDF5 file. Default: the only one that fits.");

    private readonly Option<string?> axes = CliOption.Text(
        "--axes", "ORDER", "The array's axes, such as shot,time,column. Default: worked out from the model's sizes.");

    public Argument<string[]> Files { get; } = new("FILE")
    {
        HelpName = "[SETTING=]FILE",
        Description = "Records: NPY, NPZ, HDF5 or a text table; - is standard input. Name the setting if the model has several.",
        Arity = ArgumentArity.OneOrMore,
    };

    public IEnumerable<Option> Symbols => [averages, dataset, axes];

    /// <summary>Opens the files, and tells the user what was assumed about them.</summary>
    public Task<RecordSet> OpenAsync(ParseResult given, Model model, Terminal terminal, CancellationToken stop)
    {
        RecordSource[] sources = [.. given.GetRequiredValue(Files).Select(text => Locate(text, model))];
        return Progress.Show(terminal, "Reading", _ => new RecordSet(
            sources, RecordShape.Of(model), given.GetValue(averages) ?? 1, given.GetValue(dataset), given.GetValue(axes),
            note => terminal.Note($"note: {note}")), stop);
    }

    private static RecordSource Locate(string text, Model model)
    {
        // A file may well be called amplitude=0.3.npy.
        if (text.Split('=', 2) is [{ Length: > 0 } setting, var path]
            && (model.Settings.Contains(setting) || (!File.Exists(text) && File.Exists(path))))
        {
            return new(path, UsageException.Guard(() => model.SettingIndex(setting)));
        }

        return model.Settings.Count == 1 ? new(text, 0) : throw new UsageException(
            $"Name the setting of each file, as in {model.Settings[0]}={text.Split('=')[^1]}. " +
            $"The model has {string.Join(", ", model.Settings)}.");
    }
}
