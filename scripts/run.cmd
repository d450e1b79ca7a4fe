@echo off
rem On Windows: installs what is missing, then runs `ptt` with these arguments.
rem It takes Python 3.13 through uv, since the clock of earlier ones ticks only every 15.6 ms.
setlocal
set "root=%~dp0.."
set "PATH=%root%\.uv\bin;%PATH%"
set "UV_UNMANAGED_INSTALL=%root%\.uv\bin"

call uv --version >nul 2>nul
if not errorlevel 1 goto have_uv
echo ptt: installing uv into the checkout, from https://astral.sh/uv/install.ps1 1>&2
call powershell -NoProfile -ExecutionPolicy Bypass -Command "irm https://astral.sh/uv/install.ps1 | iex" 1>&2
call uv --version >nul 2>nul
if not errorlevel 1 goto have_uv
echo ptt: uv could not be fetched. Connect to the internet, or run `winget install astral-sh.uv`, and run this again 1>&2
exit /b 1

:have_uv
if exist "%root%\.venv\Scripts\python.exe" goto have_python
call uv venv --quiet --clear --seed --python 3.13 "%root%\.venv"
if errorlevel 1 goto offline

:have_python
call uv pip install --quiet --python "%root%\.venv" --editable "%root%"
if errorlevel 1 goto offline
"%root%\.venv\Scripts\python.exe" -m ptt_client %*
exit /b %errorlevel%

:offline
echo ptt: Python or its packages cannot be fetched. The first run needs the internet: connect, and run this again 1>&2
exit /b 1
