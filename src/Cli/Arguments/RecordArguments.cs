using System.CommandLine;
using OnlineSme.Cli.Shots;
using OnlineSme.Cli.Views;
using OnlineSme.Models;
using OnlineSme.Records;
using OnlineSme.Records.Selection;
using OnlineSme.Records.Sweeps;

namespace OnlineSme.Cli.Arguments;

/// <summary>The files of records that a command reads, and the options that say how.</summary>
internal sealed class RecordArguments
{
    private readonly Option<long?> averages = CliOption.Count(
        "--averages",
        "N",
        "Each row of the files is the mean of N shots. For a readout, N may be unknown.",
        max: 1_000_000_000_000,
        word: ("unknown", Estimator.UnknownAverages));

    private readonly Option<string[]> controls = CliOption.List(
        "--control", "NAME=VALUES", "A control's values: one for all, FROM:TO:COUNT along an axis, or the name of an array.");

    private readonly Option<string?> dataset = DatasetOption("Default: the only one that fits.");
    private readonly Option<string?> columns = ColumnsOption("Default: all but times and indices.");

    private readonly Option<string?> axes = CliOption.Text(
        "--axes", "ORDER", "The array's axes, such as shot,time,column or shot,shot,time. Default: worked out from the sizes.");

    public Argument<string[]> Files { get; } = new("FILE")
    {
        HelpName = "[SETTING=]FILE",
        Description = "Records: NPY, NPZ, HDF5, netCDF, MATLAB or a text table. Wildcards work, and - is standard input. "
            + "Name the setting if the model has several.",
        Arity = ArgumentArity.OneOrMore,
    };

    public IEnumerable<Option> Symbols => [averages, dataset, columns, axes, controls];

    public static Option<string?> DatasetOption(string otherwise) => CliOption.Text(
        "--dataset", "NAME", $"The array to read; several as the columns, as in I,Q; or a part, as in \"x[:61,2]\". {otherwise}");

    public static Option<string?> ColumnsOption(string otherwise) => CliOption.Text(
        "--columns", "LIST", $"A table's columns, by name or by number from 1, as in CH1,CH3 or 2-51. {otherwise}");

    /// <summary>Opens the files, and tells the user what was assumed about them.</summary>
    public Task<RecordSet> OpenAsync(ParseResult given, Model model, Terminal terminal, CancellationToken stop)
    {
        RecordSource[] named = [.. given.GetRequiredValue(Files).Select(text => Locate(text, model))];
        var (chosen, order, taken) = (given.GetValue(dataset), given.GetValue(axes), given.GetValue(columns));
        var sources = ControlArguments.Parse(given.GetValue(controls), model);
        if (given.GetValue(averages) == Estimator.UnknownAverages && !model.HasReadout)
        {
            throw new UsageException("--averages unknown needs a model with a [readout]. For records, give the number.");
        }

        return Progress.Show(terminal, "Reading", _ => new RecordSet(
            ArchiveNotice.PrintAndSkip([.. named.SelectMany(Expand)], terminal),
            model.Controls.Count + model.ShotLength, given.GetValue(averages) ?? 1, Open, Note), stop);

        IRowReader Open(string path) => model.HasReadout
            ? SweepReader.Open(path, model, sources, chosen, order, taken)
            : ShotReader.Open(path, RecordShape.Of(model), chosen, order, taken);

        void Note(string note) => terminal.Note($"note: {note}");

        IEnumerable<RecordSource> Expand(RecordSource source)
        {
            var paths = FilePattern.Expand(source.Path);
            if (paths[0] != source.Path)
            {
                var found = paths is [var only] ? only : $"{paths.Count} files, {paths[0]} to {paths[^1]}";
                Note($"{source.Path} matches {found}.");
            }

            return paths.Select(path => source with { Path = path });
        }
    }

    private static RecordSource Locate(string text, Model model)
    {
        // A file may well be called amplitude=0.3.npy.
        if (text.Split('=', 2) is [{ Length: > 0 } setting, var path]
            && (model.Settings.Contains(setting) || (!FilePattern.Exists(text) && FilePattern.Exists(path))))
        {
            return new(path, UsageException.Guard(() => model.SettingIndex(setting)));
        }

        return model.Settings.Count == 1 ? new(text, 0) : throw new UsageException(
            $"Name the setting of each file, as in {model.Settings[0]}={text.Split('=')[^1]}. " +
            $"The model has {string.Join(", ", model.Settings)}.");
    }
}
