using System.CommandLine;
using System.Text.Json.Nodes;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Shots;
using OnlineSme.Cli.Views;
using OnlineSme.Models;
using OnlineSme.Records;

namespace OnlineSme.Cli.Commands;

internal sealed class SendCommand : CliCommand
{
    private readonly Argument<string> name = ServerArguments.Name();
    private readonly RecordArguments recordFiles = new();
    private readonly Option<bool> json = CliOption.Json("Print the counts as JSON.");
    private readonly ServerArguments server = new(lasting: true);

    public SendCommand() : base("send", "Stream files of records to an experiment.") =>
        Takes([name, recordFiles.Files, .. recordFiles.Symbols, json, .. server.Symbols]);

    public override string Notes => """
        It returns when the server has stored every row. If the connection breaks or the
        server restarts meanwhile, nothing is lost or counted twice. Sending the same
        file again does count it again. If the experiment is reset meanwhile, it stops
        and fails: no row enters the new run.

        Examples:
          sme send q0 shots.npy
          sme send ramsey x=x.npy y=y.npy --server lab-pc:50051
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        using var lab = server.Connect(given, terminal);
        var experiment = await lab.GetAsync(given.GetRequiredValue(name), stop);
        var model = Model.Parse(experiment.Info.ModelText, $"the model of {experiment.Name}");
        using var records = await recordFiles.OpenAsync(given, model, terminal, stop);
        var upload = new Upload { PinRun = true };
        var clippedUnseen = 0L;
        await Progress.ShowAsync(terminal, "Connecting", progress => upload.RunAsync(experiment, () => SendAll(progress), stop));

        var (_, delivered, rejected) = upload.Delivery;
        upload.Rejections.Print(terminal, rejected, records.Rows, records);
        if (clippedUnseen > 0)
        {
            terminal.Note($"The counts are clipped in {Words.Count(clippedUnseen, "row")}. They travel as floats, "
                + "so the server will not warn of it.");
        }

        if (given.GetValue(json))
        {
            terminal.Print(new JsonObject
            {
                ["experiment"] = experiment.Name,
                ["rows"] = delivered,
                ["shots"] = delivered * Math.Max(1, records.Averages),
                ["rejected"] = rejected,
            });
        }
        else
        {
            terminal.Print(upload.Summary(experiment.Name, records.Averages));
        }

        if (upload.Overtaken)
        {
            throw new FailureException(
                FormattableString.Invariant($"{experiment.Name} was reset during the upload. Run {upload.Run} has counted ")
                + FormattableString.Invariant($"{delivered:N0} of {Words.Count(records.Rows, "row")}. ")
                + "The others were rejected or not sent, and none entered the new run.");
        }

        if (delivered + rejected < records.Rows)
        {
            stop.ThrowIfCancellationRequested();
        }

        if (delivered == 0 && rejected > 0)
        {
            throw new UsageException("Every row was rejected.");
        }

        void SendAll(Progress progress)
        {
            progress.Begin("Sending", records.Rows, "rows");
            foreach (var block in records.Blocks(stop).TakeWhile(_ => !upload.Overtaken))
            {
                upload.Send(block.Samples.Span, block.Type, model.Settings[block.Source.Setting], records.Averages, stop);
                clippedUnseen += block.Type is StoredType.Float64 or StoredType.Float32 ? block.Clipped.Span.Count(true) : 0;
                progress.Advance(block.Rows);
            }

            progress.Begin("Waiting for the server to store the last rows");
        }
    }
}
