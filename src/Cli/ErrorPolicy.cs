using Grpc.Core;
using OnlineSme.Client;
using OnlineSme.Ingest.Requests;
using OnlineSme.Models;
using OnlineSme.Records;
using OnlineSme.Server.Access;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Cli;

/// <summary>
/// Which failures are the input's fault, which are the world's, and which are bugs. Only a bug shows a stack trace.
/// </summary>
internal static class ErrorPolicy
{
    public static (int Status, string Message) Explain(Exception error) => error switch
    {
        AggregateException { InnerException: { } first } => Explain(first),
        UsageException or AccessException or ModelException or RecordFileException => (ExitCode.BadInput, error.Message),
        LabException refusal => (StatusOf(refusal.Code), error.Message + Hint(refusal)),
        RequestException refusal => (StatusOf(refusal.Code), error.Message),
        FailureException or StoreException or IOException or UnauthorizedAccessException => (ExitCode.Failed, error.Message),
        OutOfMemoryException => (ExitCode.Failed, "There is not enough memory."),
        _ => (ExitCode.Failed, $"sme has a bug. Please report it, with this text.\n{error}"),
    };

    private static int StatusOf(string code) =>
        code is ErrorCodes.BadRequest or ErrorCodes.BadModel or ErrorCodes.ModelDiffers or ErrorCodes.NoExperiment
            or ErrorCodes.NoRun or ErrorCodes.EstimatorOff
            ? ExitCode.BadInput
            : ExitCode.Failed;

    private static string Hint(LabException refusal) => refusal switch
    {
        { Code: LabException.Unreachable, InnerException: not LabException } =>
            "\nStart a server with 'sme serve', or give its address with --server.",
        { Code: ErrorCodes.NoExperiment } => "\n'sme create NAME MODEL' makes an experiment.",
        { Status: StatusCode.Unauthenticated } => "\nGive the access token in $SME_TOKEN, or with --token-file.",
        _ => "",
    };
}
