using System.IO.Pipelines;
using DistCuckoo.Resp.Commands;
using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;
using Microsoft.AspNetCore.Connections;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Resp;

/// <summary>Serves one client: reads its requests, starts their commands, and sees the replies out.</summary>
internal sealed partial class RespConnection
{
    /// <summary>How long a client that has stopped sending gets to read its last replies.</summary>
    private static readonly TimeSpan Linger = TimeSpan.FromSeconds(30);

    private readonly ConnectionContext _connection;
    private readonly ILogger _logger;
    private readonly Allowance _allowance;
    private readonly RequestParser _parser;
    private readonly Session _session;
    private readonly ReplyQueue _replies;
    private readonly Sequencer _sequencer;
    private readonly OwnShards _ownShards;
    private bool _hasLoggedIn;

    public RespConnection(ConnectionContext connection, Backend backend, ILogger logger)
    {
        (_connection, _logger) = (connection, logger);
        _allowance = new Allowance(RespLimits.ConnectionBytes, backend.Memory);
        _session = new Session(backend, backend.Enter(), _allowance);
        _parser = new RequestParser(_allowance) { IsLoggedIn = _session.IsLoggedIn };
        _hasLoggedIn = _session.IsLoggedIn;
        _replies = new ReplyQueue(_allowance);
        _sequencer = new Sequencer(new KeyRunner(backend.Table, backend.Turns, _allowance), () => _replies.Advance(), Abandon);
        _ownShards = new OwnShards(backend.Table, backend.OwnShards, _sequencer, _allowance);
    }

    /// <summary>Once the port is <paramref name="stopping"/>, it only answers the commands that have begun.</summary>
    public async Task RunAsync(CancellationToken stopping)
    {
        PipeReader input = _connection.Transport.Input;
        Task sending = _replies.SendAsync(_connection.Transport.Output);
        try
        {
            using CancellationTokenRegistration stop = stopping.Register(input.CancelPendingRead);
            try
            {
                await ReadAsync(input, stopping);
            }
            finally
            {
                _ownShards.Flush();
            }
        }
        catch (ProtocolException error)
        {
            _replies.Add(Answer.Error(error.Message), 0, _session.IsResp3);
        }
        catch (Exception error) when (error is IOException or OperationCanceledException)
        {
            // The client is gone, or the port is closing.
        }
        catch (Exception error)
        {
            Abandon(error);
        }

        await _sequencer.DrainAsync();
        _replies.Close();
        await sending.WaitAsync(Linger, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!sending.IsCompleted)
        {
            _connection.Abort();
        }

        await sending.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _allowance.Give(_allowance.Used);
        _session.Backend.Leave();
    }

    [LoggerMessage(40, LogLevel.Warning, "Closed the Redis connection from {Client}, with {Bytes} bytes unread or unanswered")]
    private static partial void LogOverrun(ILogger logger, string? client, long bytes);

    [LoggerMessage(41, LogLevel.Error, "Closed the Redis connection from {Client} after a fault")]
    private static partial void LogFault(ILogger logger, string? client, Exception error);

    private async Task ReadAsync(PipeReader input, CancellationToken stopping)
    {
        for (ReadResult read = default; !read.IsCompleted && !stopping.IsCancellationRequested;)
        {
            read = await input.ReadAsync(CancellationToken.None);
            foreach (ReadOnlyMemory<byte> segment in read.Buffer)
            {
                for (ReadOnlyMemory<byte> rest = segment; _parser.Read(ref rest) is { } request;)
                {
                    AbortIfOverrun();
                    await BeginAsync(request, stopping);
                    if (_session.IsEnding)
                    {
                        return;
                    }
                }
            }

            AbortIfOverrun();
            input.AdvanceTo(read.Buffer.End);
            _ownShards.Flush();
            _sequencer.Start();
            _replies.Advance(sendHere: true);
        }
    }

    /// <summary>A client that has never logged in gets none of the memory that the connections share.</summary>
    private void AbortIfOverrun()
    {
        if (_hasLoggedIn ? _allowance.IsOverrun : _allowance.Used > RespLimits.AssuredBytes)
        {
            LogOverrun(_logger, _connection.RemoteEndPoint?.ToString(), _allowance.Used);
            _connection.Abort();
            throw new ConnectionAbortedException();
        }
    }

    /// <summary>Ends when the next request may be read.</summary>
    private async ValueTask BeginAsync(Request request, CancellationToken stopping)
    {
        Command command = _session.Interpret(request);
        _parser.IsLoggedIn = _session.IsLoggedIn;
        _hasLoggedIn |= _session.IsLoggedIn;
        long parts = (command as ManyKeysCommand)?.Parts.Length ?? 1;

        // A reply that is ready may wait long for its turn. ECHO's shares the request's bytes, so the two are not added.
        long bytes = Math.Max(request.Bytes, (command as Answer)?.Reply.Bytes ?? 0);
        _replies.Add(command, bytes + (parts * Command.BytesPerKey), _session.IsResp3);
        switch (command)
        {
            case KeyCommand one:
                _ownShards.Add(one);
                await MakeRoomAsync();
                break;
            case ManyKeysCommand many:
                foreach (KeyCommand part in many.Parts)
                {
                    _ownShards.Add(part);
                    await MakeRoomAsync();
                }

                break;
            case TableCommand alone:
                await CatchUpAsync();
                await alone.RunAsync(stopping);
                _replies.Advance();
                break;
        }

        if (_replies.RequestBytes >= RespLimits.BytesUnderWay)
        {
            await CatchUpAsync();
        }
    }

    private Task MakeRoomAsync() => _sequencer.CommandsUnderWay < RespLimits.CommandsUnderWay
        ? Task.CompletedTask
        : _sequencer.DrainAsync(RespLimits.CommandsUnderWay / 2);

    private Task CatchUpAsync()
    {
        _ownShards.Flush();
        _replies.Advance();
        return _sequencer.DrainAsync();
    }

    /// <summary>Some reply is missing, so no later one could be matched to its command.</summary>
    private void Abandon(Exception error)
    {
        LogFault(_logger, _connection.RemoteEndPoint?.ToString(), error);
        _connection.Abort();
    }
}
